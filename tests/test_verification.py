"""The tables of docs/verification.md hold. `make manual` runs the slow ones too."""

import re

import pytest

from support.helpers import needs_data
from verification import page
from verification.comparison import DIGIT, Row, Source, published, recomputed, relative, within
from verification.sources import SOURCES

QUICK = [
    pytest.param(table, id=table.title, marks=[needs_data] * table.needs_data)
    for source in SOURCES
    for table in source.tables
    if not table.is_slow
]


def without_ours(text):
    """Our last digits vary with the processor."""
    return re.sub(r"\*\*[-\d.e]+\*\*|\d+% \|$", "", text, flags=re.M)


@pytest.mark.parametrize("table", QUICK)
def test_table(table):
    rows = list(table.rows())
    assert [row for row in rows if not row.is_met] == []
    assert without_ours(page.laid_out(table, rows)) == without_ours(page.stored(table)), (
        "run `make manual`"
    )


@pytest.mark.parametrize(
    ("reference", "inside", "outside"),
    [
        (published("2e-9", relative(0.01)), 2.019e-9, 2.021e-9),
        (published("-0.20", within(0.01)), -0.209, 0.2),
        (recomputed("1.25e-3", DIGIT), 1.264e-3, 1.266e-3),
        (recomputed("3", within(0)), 3, float("nan")),
    ],
)
def test_a_tolerance_has_an_edge(reference, inside, outside):
    assert (Row("", inside, reference).is_met, Row("", outside, reference).is_met) == (True, False)


def test_the_page_shows_a_miss_and_keeps_a_table_whose_data_is_absent(tmp_path, monkeypatch):
    source = Source("Source", "")
    source.table("Missed")(lambda: [Row("a", 1.2, published("1.0", within(0.1)))])
    source.table("Kept", data=True)(lambda: [Row("b", 2.345, published("2.346", DIGIT))])
    monkeypatch.setattr(page, "PAGE", tmp_path / "page.md")
    for folder in (tmp_path, tmp_path / "absent", tmp_path / "absent"):
        monkeypatch.setattr(page, "DATA", folder)
        assert len(page.write([source])) == 1
        text = page.PAGE.read_text(encoding="utf-8")
        assert (page.MISS in text, "**2.345**" in text) == (True, True)
        assert text.count(page.NOT_RERUN) == (not folder.exists())
