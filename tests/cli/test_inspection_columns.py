"""cfcli columns on an inspector's files: thickness surveys, and lists of pits."""

import pytest
import yaml

from support.helpers import close, load, shipped

WALL = {"column": "Wall (mm)", "unit": "mm"}


def block_of(cli, tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    printed = cli("columns", tmp_path / "a.csv").stdout
    assert "To settle" not in printed
    return yaml.safe_load(printed)


def test_the_block_of_unsorted_surveys_is_a_case_once_its_blanks_are_filled(cli, tmp_path):
    text = "Date,Wall (mm)\n2009-06-01,9.5\n2017-06-01,8.5\n2013-06-01,9\n"
    block = block_of(cli, tmp_path, text)
    block |= {"in_service_since": "2005-06-01", "error": {"std": "0.2 mm"}}
    seen = load(shipped("thinning_surveys", inspections=block)).problem.inspections
    assert [each.age for each in seen] == close([4 * 8766, 8 * 8766, 12 * 8766], 1e-9)
    assert [each.measured for each in seen] == [9.5, 9, 8.5]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "Point,Date,Wall (mm)\n"
            + "".join(f"{p},{y}-05-14,5\n" for p in "AB" for y in (2012, 2016, 2020)),
            {"at": {"column": "Date"}, "measured": WALL, "location": {"column": "Point"}},
        ),
        (
            "Age (yr),Wall (mm)\n5,9.3\n10,8.4\n",
            {"at": {"column": "Age (yr)", "unit": "yr"}, "measured": WALL},
        ),
        (
            "ID,Joint length (m),Wall (mm),Depth (mm),Length (mm)\nA,12,8,2,30\nB,12,8,3,50\n",
            {
                "name": {"column": "ID"},
                "reported_depth": {"column": "Depth (mm)", "unit": "mm"},
                "reported_length": {"column": "Length (mm)", "unit": "mm"},
            },
        ),
        (
            "Date,Wall temperature\n2024-03-13,540\n2024-03-14,541\n",
            {"time": {"column": "Date"}, "temperature": {"column": "Wall temperature"}},
        ),
    ],
    ids=["points", "ages", "pits", "record"],
)
def test_the_roles_follow_the_headers(cli, tmp_path, text, columns):
    assert block_of(cli, tmp_path, text)["columns"] == columns
