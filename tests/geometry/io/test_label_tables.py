import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadshift.common.errors import InputError
from leadshift.geometry.io.label_tables import read_label_table
from tests.support.fuzzing import seeded

NAMES = {1: "spleen", 10: "left lung", 51: "heart"}
SNAP = """################################################
# ITK-SnAP Label Description File
# File format:
# IDX   -R-  -G-  -B-  -A--  VIS MSH  LABEL
#  LABEL:   Label description
################################################
    1   255    0    0        1  1  1    "spleen"
   10     0  255    0     0.50  1  1    "left lung"
   51     0    0  255        1  1  1    "heart"
"""
SLICER = """# Color table file labels.ctbl
# 3 values
1 spleen 255 0 0 255
10 left_lung 0 255 0 255
51 heart 0 0 255 255
"""


@pytest.mark.parametrize(
    "text",
    [
        "id,name\n1,spleen\n10,left lung\n51,heart\n",
        "group,original_idx,structure,id\na,1,spleen,1\na,2,left lung,10\nb,1,heart,51\n",
        "Name;Label\r\nspleen;1\r\nleft lung;10\r\nheart;51\r\n",
        "value\tlabel\n1\tspleen\n10\tleft lung\n51\theart\n",
        "LabelValue,Name,Color_R\n1,spleen,9\n10,left lung,9\n51,heart,9\n",
        "1,spleen\n10,left lung\n51,heart\n",
        "Nr,Organ\n1,spleen\n10,left lung\n51,heart\n",
        SNAP,
        SLICER,
    ],
)
def test_the_usual_lists_give_the_same_names(tmp_path, text):
    (tmp_path / "labels.txt").write_text(text)
    found = read_label_table(tmp_path / "labels.txt")
    assert {label: name.replace("_", " ") for label, name in found.items()} == NAMES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,name\n1,lung\n1,heart\n", "line 3: label 1 has two names"),
        ("id,name\n1.5,lung\n", "1.5 is no label"),
        ("id,name\n1,lung\n2,\n", "label 2 has no name"),
        ("a,b,c\n1,2,lung\n", "which columns"),
    ],
)
def test_an_ambiguous_list_is_refused(tmp_path, text, cause):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_label_table(tmp_path / "labels.csv")


@seeded(30)
@given(
    st.dictionaries(
        st.integers(0, 9999), st.from_regex(r"rib_[a-z]{1,8}", fullmatch=True), min_size=1
    ),
    st.sampled_from(",;\t"),
)
def test_any_names_come_back(tmp_path_factory, names, mark):
    file = tmp_path_factory.mktemp("labels") / "labels.csv"
    file.write_text("".join(f"{a}{mark}{b}\n" for a, b in [("id", "name"), *names.items()]))
    assert read_label_table(file) == names
