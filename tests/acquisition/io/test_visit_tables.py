from datetime import date, timedelta

import numpy as np
import pytest

from leadshift.acquisition.io.visit_tables import read_visits
from leadshift.common.errors import InputError

WAYS = "%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%Y/%m/%d 9:30"


def read(tmp_path, text):
    (tmp_path / "visits.csv").write_text(text)
    return read_visits(tmp_path / "visits.csv")


def order(visits):
    return {patient: [row.ecg.stem for row in rows] for patient, rows in visits.items()}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(4))
def test_visits_come_in_order_of_time_however_dates_are_written(tmp_path, way, seed):
    random = np.random.default_rng(seed)
    days = [364, *random.choice(300, 29, replace=False).tolist()]  # the first is the 30th
    patients = random.choice(["007", "7", "Ann B"], len(days))
    rows = [
        f"{patient};e/{day}.hea;{(date(2020, 1, 1) + timedelta(day)).strftime(way)}"
        for patient, day in zip(patients, days, strict=True)
    ]
    visits = read(tmp_path, "\n".join(["Patient;ECG;Date", *rows]))
    assert order(visits) == {
        p: [*map(str, np.sort(np.array(days)[patients == p]))] for p in patients
    }


def test_without_dates_the_rows_give_the_order_and_a_sex_holds_for_the_patient(tmp_path):
    visits = read(tmp_path, "patient,ecg,sex\n1,b.csv,\n2,c.csv,\n1,in\\a.csv,F\n")
    assert order(visits) == {"1": ["b", "a"], "2": ["c"]}
    assert [row.sex for row in visits["1"]] == ["female", "female"]
    assert visits["1"][1].ecg == tmp_path / "in" / "a.csv"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,a,01/02/2020,\n1,b,02/01/2020,", "whether the day or the month"),
        ("1,a,2020-01-02,\n1,b,,", "line 3: the date is missing"),
        ("1,a,2020-01-02,\n1,b,soon,", "line 3: 'soon' is no date"),
        ("1,a,2020-01-02,\n1,b,43900,", "line 3: '43900' is no date"),
        ("1,a,,\n,b,,", "line 3: the patient is missing"),
        ("1,a,,male\n1,b,,female", "two sexes"),
        ("1,a,,0\n1,b,,0", "line 2: the sex is '0'"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f"patient,ecg,date,sex\n{rows}\n")
