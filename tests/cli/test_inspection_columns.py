"""cfcli columns on an inspector's files: thickness surveys, and lists of pits."""

import pytest
import yaml

from support.helpers import close, errors, load, shipped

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
                "wall": WALL,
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


def test_an_in_line_inspection_s_list_is_no_survey_although_it_has_a_wall_and_a_clock(
    cli, tmp_path
):
    text = (
        "Feature No.,Type,WT (in),Peak Depth (%WT),Axial Length (in),Clock,Burst pressure (psig)\n"
        "1025,Metal loss,0.312,29,2.0,2:20,2100\n1026,Girth weld,0.312,,,,\n"
        "1027,Metal loss,0.375,24,1.1,10:30,2400\n"
    )
    assert block_of(cli, tmp_path, text)["columns"] == {
        "name": {"column": "Feature No."},
        "reported_depth": {"column": "Peak Depth (%WT)", "unit": "%"},
        "reported_length": {"column": "Axial Length (in)", "unit": "in"},
        "wall": {"column": "WT (in)", "unit": "in"},
    }
    assert "only_rows: {column: Type," in cli("columns", tmp_path / "a.csv").stdout


def test_numbered_points_are_locations_and_unclear_dates_hide_nothing(cli, tmp_path):
    rows = "".join(f"{p};05.04.{y};{p},5;Ott\n" for y in (2011, 2014) for p in (4, 6))
    (tmp_path / "a.csv").write_text(f"Messpunkt;Datum;Wanddicke [mm];Name\n{rows}")
    printed = cli("columns", tmp_path / "a.csv").stdout
    assert yaml.safe_load(printed)["columns"]["location"] == {"column": "Messpunkt"}
    for words in ("--date-order", "date_order: ORDER", "from 4.5 to 6.5", 'Not used: "Name"'):
        assert words in printed


SHEET = (
    "Date,Nominal (mm),MP1 (mm),MP2 (mm),Min (mm)\n"
    "2009-06-01,10,9.5,n.g.,9.5\n2013-06-01,10,9,8.1,8.1\n2017-06-01,10,,7.2,7.2\n"
)


def sheet_case(block, names=("MP1", "MP2")):
    block = block | {"in_service_since": "2005-06-01", "error": {"std": "0.2 mm"}}
    places = {"scatter": "independent", "list": [{"name": name} for name in names]}
    return shipped("thinning_surveys", inspections=block, locations=places)


def test_a_sheet_with_a_column_for_each_point_is_read_as_those_locations(cli, tmp_path):
    block = block_of(cli, tmp_path, SHEET)
    seen = load(sheet_case(block)).problem.inspections
    assert [(each.inspected.name, round(each.age / 8766), each.measured) for each in seen] == [
        ("MP1.wall", 4, 9.5),
        ("MP1.wall", 8, 9),
        ("MP2.wall", 8, 8.1),
        ("MP2.wall", 12, 7.2),
    ]
    (error,) = errors(sheet_case(block, ["MP1", "bend"]))
    assert 'unknown location "MP2"' in error.headline
    (error,) = errors(sheet_case(block | {"location": "MP1"}))
    assert "gives the location twice" in error.headline


def test_a_gap_and_an_absolute_pressure_are_pointed_out(cli, tmp_path):
    days = [*range(1, 5), *range(7, 9)]
    rows = "".join(f"2024-03-0{day} {hour:02}:00,90\n" for day in days for hour in range(24))
    (tmp_path / "a.csv").write_text(f"Time,Pressure (bara)\n{rows}")
    printed = cli("columns", tmp_path / "a.csv").stdout
    assert "mostly 1 h apart, but have a gap of 49 h" in printed
    assert "is an absolute pressure" in printed
