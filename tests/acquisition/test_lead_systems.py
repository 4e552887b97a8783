"""Lead systems: their sums, their tables, and what moving their electrodes does."""

from contextlib import suppress
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadshift.acquisition.leads.sums import parse_sum
from leadshift.acquisition.leads.tables import SHIPPED, open_system
from leadshift.common.errors import InputError
from leadshift.sensitivity.displacement import displace, displacement_table
from leadshift.sensitivity.zones import safe_zones
from leadshift.workbench.config.schema import ShippedSystem
from tests.support.fuzzing import damaged, edits, seeded
from tests.support.known_beats import torso_beat

PATCH = """name,lead,site,group
AB,A1 - B1,,
A1,,V2 up:40,patch
B1,,A1 left:60,patch
"""


@pytest.fixture(scope="module")
def beat():
    return torso_beat()


def system_of(folder, text):
    (folder / "leads.csv").write_text(text, "utf-8")
    return open_system(folder / "leads.csv")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("V5 - V1", {"V5": 1, "V1": -1}),
        ("=v5−v1", {"V5": 1, "V1": -1}),
        ("0,5 V2 - (RA + LA)/4", {"V2": 0.5, "RA": -0.25, "LA": -0.25}),
        ("2(V1 - V2)", {"V1": 2, "V2": -2}),
        ("0.374 E - 0.374*I", {"E": 0.374, "I": -0.374}),
        ("3 V7", {"V7": 3, "RA": -1, "LA": -1, "LL": -1}),
    ],
)
def test_sums_as_people_write_them(text, weights):
    assert parse_sum(text) == pytest.approx(weights)


@pytest.mark.parametrize(
    "text", ["V5 V1", "V5 -", "V5 * V1", "V5 + 1", "V1/0", "2**V1", "V1 - V1", "7", "(" * 900]
)
def test_what_is_no_weighted_sum_is_refused(text):
    with pytest.raises(InputError):
        parse_sum(text)


def test_a_sum_is_never_run(tmp_path):
    with pytest.raises(InputError, match="no weighted sum"):
        parse_sum(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert not (tmp_path / "ran").exists()


@seeded(60)
@given(st.lists(st.integers(-999, 999).filter(bool), min_size=1, max_size=5), st.booleans())
def test_any_written_sum_gives_its_weights(thousandths, with_stars):
    weights = {f"E{i}": w / 1000 for i, w in enumerate(thousandths)} | {"V1": -1.0}
    text = " ".join(f"{w:+}{'*' if with_stars else ' '}{name}" for name, w in weights.items())
    lead = parse_sum(text)
    assert {name: lead[name] for name in weights} == pytest.approx(weights)
    assert sum(lead.values()) == pytest.approx(0, abs=1e-9)


@seeded(80)
@given(damage=edits(len(PATCH)))
def test_a_damaged_table_gives_a_system_or_a_refusal(tmp_path, damage):
    (tmp_path / "leads.csv").write_bytes(damaged(PATCH.encode(), damage))
    with suppress(InputError):
        assert open_system(tmp_path / "leads.csv").weights().sum(axis=1) == pytest.approx(
            0, abs=1e-6
        )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,V5 - Q7", "no electrode Q7"),
        ("cc,V4 - V1", "given twice"),
        ("X,V5 - - ", "no weighted sum"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, beat, row, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        beat.in_system(system_of(tmp_path, f"name,lead\nCC,V5 - V1\n{row}\n"))


def test_a_users_lead_changes_exactly_as_its_moved_electrode_does(tmp_path, beat):
    own = beat.in_system(system_of(tmp_path, "name,lead\nCC,V5 - V1\n"))
    usual, moved = (displace(one, ["V1=up:30"]) for one in (beat, own))
    assert moved.ecg["CC"] - own.ecg["CC"] == pytest.approx(beat.ecg["V1"] - usual.ecg["V1"])
    assert moved.leads["CC"].rmse_uv == pytest.approx(usual.leads["V1"].rmse_uv)
    idle = displace(own, ["V2=up:30"])
    assert idle.leads["CC"].rmse_uv == 0
    assert idle.leads["V2"].rmse_uv == pytest.approx(
        displace(beat, ["V2=up:30"]).leads["V2"].rmse_uv
    )


def test_franks_leads_are_his_published_sums(beat):
    frank = beat.in_system(open_system("frank"))
    a, c, e, i, m, h, f = frank.potentials.at_points(
        frank.electrodes.select([*"ACEIMH", "LL"]).points
    ).T
    assert frank.ecg["X"] == pytest.approx(0.610 * a + 0.171 * c - 0.781 * i)
    assert frank.ecg["Y"] == pytest.approx(0.655 * f + 0.345 * m - h)
    assert frank.ecg["Z"] == pytest.approx(
        0.133 * a + 0.736 * m - 0.264 * i - 0.374 * e - 0.231 * c
    )
    # The made-up heart's R points left and down.
    assert np.interp(244, frank.ecg.times_ms, frank.ecg["X"]) > 0.2
    assert np.interp(244, frank.ecg.times_ms, frank.ecg["Y"]) > 0.2


def test_an_electrode_called_i_is_not_the_lead_i(beat):
    easi = beat.in_system(open_system("easi"))
    moved = displace(easi.standard, ["I=up:30"])
    assert moved.leads["I"].rmse_uv == 0 < moved.leads["electrode_I"].rmse_uv
    assert displace(easi, ["I=up:30"]).leads["AI"].rmse_uv == pytest.approx(
        moved.leads["electrode_I"].rmse_uv
    )


def test_a_group_moves_as_one(tmp_path, beat):
    worn = beat.in_system(system_of(tmp_path, PATCH))
    for name in "patch", "A1":
        moved = displace(worn, [f"{name}=down:30"])
        assert moved.shifts_mm == pytest.approx({"A1": 30, "B1": 30}, abs=3)
        apart = [np.linalg.norm(e["A1"] - e["B1"]) for e in (worn.electrodes, moved.electrodes)]
        assert apart == pytest.approx([60, 60], abs=1.5)


def test_tables_and_zones_weigh_an_electrode_as_its_lead_does(beat):
    frank = beat.in_system(open_system("frank"))
    row = next(r for r in displacement_table(frank, [20.0]).rows if r.move.electrode == "C")
    moved = displace(frank, [row.move])
    assert (row.lead, row.rd) == ("Z", pytest.approx(moved.rd))
    assert row.change.rmse_uv == pytest.approx(moved.leads["Z"].rmse_uv)
    zone = safe_zones(frank, row.change.rmse_uv).mm["C"][row.move.direction]
    assert zone == pytest.approx(20, abs=0.5)


def test_a_config_can_name_every_shipped_system_and_each_can_be_worn(beat):
    assert set(get_args(get_args(ShippedSystem)[0])) == set(SHIPPED)
    for name in SHIPPED:
        assert np.ptp(beat.in_system(open_system(name)).ecg.values_mv, axis=0).min() > 0.01
