"""A table reads the same however it was saved, and what is doubtful is refused with its place."""

import numpy as np
import pytest

from support.helpers import errors, load
from support.tables import xlsx as workbook

ROWS = [
    ("100.5", "20000", "0"),
    ("120", "9000.25", "0"),
    ("80.25", "1e5", "1"),
    ("150", "3000", "0"),
]
HEADER = ("Stress µ", "Cycles", "run out")


def text(rows=ROWS, header=HEADER, delimiter=",", mark=".", end="\n"):
    return "".join(
        delimiter.join(c.replace(".", mark) for c in row) + end for row in [header, *rows]
    )


CELLS = [HEADER, *([float(a), float(b), c == "1"] for a, b, c in ROWS)]
WORDS = [(a, b, {"0": "No", "1": " YES"}[c]) for a, b, c in ROWS]
SAVED = {
    "clean": text(),
    "semicolons and commas": text(delimiter=";", mark=","),
    "tabs": text(delimiter="\t"),
    "quoted commas": text([[f'"{c}"' for c in row] for row in ROWS], mark=","),
    "title and blank rows": "Lab report, 2024\n\n" + text(end="\r\n,,\r\n"),
    "old line ends": text(end="\r"),
    "other spelling": text(header=(" STRESS  μ ", "cycles", "Run_Out")),
    "words": text(WORDS),
    "spaces": text(delimiter=" , "),
    "other columns": text([("x", *row, "note; here") for row in ROWS], ("id", *HEADER, "remark")),
    "notes": text([(*row, '"cracked, at weld\nsee 4"') for row in ROWS], (*HEADER, "note")),
    "units": text([(f"{a} MPa", b, c) for a, b, c in ROWS], delimiter=";", mark=","),
    "thousands": text([(a, b.replace("20000", "20 000"), c) for a, b, c in ROWS], delimiter=";"),
    **{
        encoding: text().encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "xlsx": workbook([["notes"]], [["Title"], [], *CELLS]),
    "xlsx of text": workbook([HEADER, *ROWS]),
}


@pytest.fixture
def case(tmp_path):
    def make(content, **options):
        path = tmp_path / "tests.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        columns = {
            "stress_amplitude": {"column": HEADER[0], "unit": "MPa"},
            "life": {"column": HEADER[1]},
            "runout": {"column": HEADER[2]},
        }
        law = {"type": "basquin", "strength_coefficient": "fit", "b": "fit"}
        data = {"file": str(path), "columns": columns, **options}
        return {"format": 1, "model": "calibration", "law": law, "data": data}

    return make


def read(case):
    return np.array(list(load(case).problem.model.tests.columns.values())).T.tolist()


@pytest.mark.parametrize("name", SAVED)
def test_same_table(case, name):
    assert read(case(SAVED[name])) == np.array(ROWS, float).tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text().replace("120", "12O"), 'row 3, column "Stress µ" is not a number'),
        (text().replace("3000", ""), 'row 5, column "Cycles" is empty'),
        (text().replace("3000", "NaN"), 'row 5, column "Cycles" is not a number'),
        (text().replace("3000", "-3"), 'row 5, column "Cycles" is impossible'),
        (text().replace("1e5,1", "1e5,maybe"), 'row 4, column "run out" is not a flag'),
        (text() + "Total,,\n", "row 6"),
        (text(mark=","), "too many cells in row 2"),
        (text([("100", "20,000", "0")], delimiter=";"), "is ambiguous"),
        (text(header=("Stress µ", "Cycels", "run out")), 'no column "Cycles"'),
        (text([(*row, "1") for row in ROWS], (*HEADER, "Cycles")), 'two columns "Cycles"'),
        (text([("100", "20.000", "0")], delimiter=";"), "is ambiguous"),
        (text([(*row, '"') for row in ROWS], (*HEADER, "note")), "stray quote in row 2"),
        (text([("1,5", "2,5", "0", '"')] * 2, (*HEADER, "note"), ";"), "stray quote in row 2"),
        (text([("1e2", "1e5", "no", '"')] * 2, (*HEADER, *"abc")), "stray quote in row 2"),
        (text([(*ROWS[0], ""), ("90", "7,1", "0", "")], (*HEADER, "note")), "many cells in row 3"),
        (text([ROWS[1], HEADER, *ROWS[2:]], ROWS[0]), "data above its header, in row 3"),
        (text([("90", "1.234", "0"), ("99", "950", "0")], delimiter="\t"), "is ambiguous"),
        (text([]), "has no data"),
        ("", "is empty"),
        (b"\x89PNG\0\0\1", "is not a table"),
        (b"PK\x03\x04broken", "is not a workbook"),
        (workbook(CELLS, CELLS), "is ambiguous"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusal(case, content, words):
    assert words in errors(case(content))[0].headline


def test_a_header_that_contradicts_the_case_is_doubted(case):
    made = case(text(header=("S (ksi)", *HEADER[1:])))
    made["data"]["columns"]["stress_amplitude"]["column"] = "S (ksi)"
    del made["data"]["columns"]["runout"]
    assert [w.cause for w in load(made).warnings] == [
        "all its tests count as failures.",
        "its header says ksi.",
    ]


def test_the_case_settles_what_is_ambiguous(case):
    content = text([("100", "20,000", "0")], delimiter=";")
    assert [read(case(content, decimal=mark))[0][1] for mark in ("point", "comma")] == [20000, 20]
    assert len(read(case(workbook(CELLS, CELLS[:3]), sheet="lab 1"))) == 2
