"""`only_rows` keeps the rows of some kinds, in any file, and accounts for all the others."""

import io

import polars as pl
import pytest

from cfcli.inputs.data import containers, long_text
from cfcli.inputs.data.request import RowChoice
from cfcli.inputs.data.table import BadCells

from support.helpers import errors, load
from support.tables import CLOCK, error_of, read, refusal, saved, values, wanted, warnings_of, xlsx

PITS = RowChoice("Type", ("metal loss",))
ROWS = [
    (f"F{n}", "Girth weld", None) if n % 3 == 2 else (f"F{n}", "Metal loss", n) for n in range(90)
]
DEPTHS = [n for n in range(90) if n % 3 != 2]


def text(rows=ROWS):
    return "Name,Type,Depth\n" + "".join(f"{a},{b},{'' if c is None else c}\n" for a, b, c in rows)


def parquet():
    content = io.BytesIO()
    pl.DataFrame(ROWS, ["Name", "Type", "Depth"], orient="row").write_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize("form", ["short", "long", "xlsx", "parquet"])
def test_only_the_chosen_rows_are_read(tmp_path, monkeypatch, form):
    if form == "long":
        monkeypatch.setattr(containers, "SHORT", 900)
        monkeypatch.setattr(long_text, "_CHARACTERS", 300)
    makers = {"xlsx": lambda: xlsx([("Name", "Type", "Depth"), *ROWS]), "parquet": parquet}
    table = read(saved(tmp_path, makers.get(form, text)()), "Depth", only_rows=PITS)
    assert values(table) == [DEPTHS]
    assert table.rows.tolist() == [n + (1 if form == "parquet" else 2) for n in DEPTHS]
    remark = 'log.csv passes over 30 rows, as only_rows asks, whose "Type" is "Girth weld" (30)'
    assert remark in table.findings.remarks
    assert not table.findings.caveats


def test_a_date_is_carried_down_from_a_row_that_is_left_out(tmp_path):
    rows = ["2024-03-01,08:00,on,1", ",09:00,on,2", "2024-03-02,08:00,off,3", ",09:00,on,4"]
    path = saved(tmp_path, "\n".join(["Date,Time,Mode,x", *rows]))
    table = read(path, wanted(["Date", "Time"], CLOCK), "x", only_rows=RowChoice("3", ("on",)))
    assert values(table) == [[0, 1, 25], [1, 2, 4]]


def test_a_file_without_such_rows_is_passed_over_among_others(tmp_path):
    paths = [saved(tmp_path, text(), "a.csv"), saved(tmp_path, text([("V", "Valve", 3)]), "b.csv")]
    table = read(paths, "Depth", only_rows=PITS)
    assert values(table) == [DEPTHS]
    assert any(each.startswith("b.csv is passed over") for each in table.findings.remarks)


@pytest.mark.parametrize(
    ("choice", "fault", "fix"),
    [
        (RowChoice("Tpye", ("pit",)), 'has no column "Tpye" for only_rows', "Type"),
        (RowChoice("Type", ("metal los",)), "has none of the rows", "Metal loss"),
    ],
)
def test_a_choice_that_matches_nothing_is_refused(tmp_path, choice, fault, fix):
    error = refusal(saved(tmp_path, text()), "Depth", only_rows=choice)
    assert fault in error.fault
    assert fix in error.fix


def test_rows_of_other_kinds_give_one_error_that_names_the_remedy(tmp_path):
    rows = [*ROWS[:4], ("F4", "Metal loss", None), *ROWS[5:]]
    with pytest.raises(BadCells) as raised:
        read(saved(tmp_path, text(rows)), "Depth")
    kinds, own = raised.value.faults
    assert '"only_rows: {column: Type, values: [Metal loss]}"' in kinds.fix
    assert own.fault == 'log.csv, row 6, column "Depth" is empty'


def listed_case(path, **only_rows):
    columns = {"name": {"column": "Name"}, "depth": {"column": "Depth", "unit": "mm"}}
    return {
        "format": 1,
        "model": "expression",
        "variables": {"depth": "1 mm"},
        "outputs": {"twice": "2 * depth"},
        "locations": {
            "scatter": "shared",
            "table": {"file": str(path), "columns": columns, "only_rows": only_rows},
        },
        "analyses": {"typical": {"method": "deterministic"}},
    }


def test_a_case_has_only_the_chosen_locations(tmp_path):
    case = load(listed_case(saved(tmp_path, text(ROWS[:6])), column="Type", values="METAL LOSS"))
    assert list(case.problem.model.locations) == ["F0", "F1", "F3", "F4"]
    assert not case.warnings


@pytest.mark.parametrize(
    ("row", "kept", "words"),
    [
        (("X", "", 7), ["metal loss"], "leaves out row 8, because of only_rows"),
        (("X", "Cluster", 7), ["metal loss", "clustre"], 'leaves out the rows of "Cluster"'),
        (("X", "", 7), ["metal loss", ""], None),
        (("X", "", None), ["metal loss", "pinhole"], None),
    ],
)
def test_rows_that_were_probably_meant_are_not_lost_quietly(tmp_path, row, kept, words):
    case = listed_case(saved(tmp_path, text([*ROWS[:6], row])), column="Type", values=kept)
    assert [words in each for each in warnings_of(case)] == [True] * bool(words)


def test_a_choice_needs_values_and_a_file(tmp_path):
    case = listed_case(saved(tmp_path, text()), column="Type")
    assert 'lacks "values"' in error_of(case)
    only_rows = {"column": "Type", "values": "pit"}
    case["locations"]["table"] = {"rows": [{"name": "a", "depth": "1 mm"}], "only_rows": only_rows}
    assert errors(case)[0].headline == "locations.table.only_rows does not apply"
