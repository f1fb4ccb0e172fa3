"""The terminal summary, and how long tables and notes are abridged."""

import csv
import io
import os
import re
import sys
from contextlib import redirect_stdout
from io import FileIO, TextIOWrapper
from pathlib import Path

import pytest

from cfcli.cli.summary import print_summary, summary_lines, terminal_lines
from cfcli.report.abridging import abridged, gathered_notes
from cfcli.report.result import to_csv

WIDE = "{distribution: lognormal, mean: 0.6, cov: 0.3}"


def row(pf, at=1.0, status="ok", note="", **others):
    place = {"limit_state": "failure", "at": at, "at_unit": "yr"}
    numbers = {"pf": pf, "beta": 4.321, "lower": 0.9 * pf, "upper": 1.1 * pf}
    return place | numbers | {"status": status, "note": note} | others


def result_of(rows, swept=(), **analysis):
    base = {"method": "auto", "status": "ok", "notes": [], "seconds": 1.0, "seed": 1}
    return {
        "title": "[red]蒸汽管[/red] :smile: \x1b[2J",
        "sweep": list(swept),
        "provenance": {"case": "c"},
        "analyses": {"a": base | {"tables": {"probability": rows}} | analysis},
    }


def text_of(result, width=10**6):
    return "\n".join(line.plain for line in summary_lines(result, width))


@pytest.mark.parametrize("width", [10, 24, 40, 60, 80, 200])
def test_no_width_cuts_a_number(width):
    rows = [row(2e-7, 1234567.0, limit_state="creep_rupture", **{"corrosion.rate": WIDE})]
    result = result_of(rows, ["corrosion.rate"], notes=["only 1.2345e-08 is known " * 9])
    lines = list(summary_lines(result, width))
    words = text_of(result, width).split()
    for word in ("2.0000e-07", "1.8000e-07", "2.2000e-07", "4.321", "1234567", "creep_rupture"):
        assert word in words
    assert words.count("1.2345e-08") == 9
    assert max(line.cell_len for line in lines) <= max(width, 24)


def test_a_pipe_gets_whole_lines_of_plain_text(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    print_summary(result_of([row(2e-7, path="x" * 300)], ["path"]))
    printed = capsys.readouterr().out
    assert re.search("x{300} +1 yr +2.0000e-07 +1.8000e-07 +2.2000e-07 +4.321 +ok\n", printed)
    assert "[red]蒸汽管[/red] :smile:" in printed
    assert "\x1b" not in printed


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_has_colour_unless_it_is_refused(monkeypatch, no_color):
    for name, value in {"TERM": "xterm", "COLUMNS": "40", "NO_COLOR": no_color}.items():
        monkeypatch.setenv(name, value)
    master, terminal = os.openpty()
    with os.fdopen(terminal, "w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        print_summary(result_of([row(2e-7)]))
    shown = b""
    while b"note." not in shown:
        shown += os.read(master, 100_000)
    os.close(master)
    assert (b"\x1b[32m" in shown) == (not no_color)
    assert b"pf 2.0e-7" in shown


def test_a_pipe_has_the_verdicts_and_then_ends_with_the_answers():
    verdict = {"pf_below": 1e-7, "limit_state": None, "at": 1.0, "at_unit": "yr", "worst": 2.2e-7}
    unmet = verdict | {"met": False, "reasons": ["too likely"]}
    assert text_of(result_of([row(2e-7)], require=unmet)).endswith(
        "require NOT MET in a: pf below 1e-07 at 1 yr; the largest value judged is 2.2000e-07\n"
        "  too likely\n\nAnswers\n"
        "  The requirement is NOT MET: the probability must be below 1e-7 at 1 yr, but it reaches "
        "up to 2.20e-7.\n"
        "  The probability of failure is 2.0e-7 (bounds 1.8e-7 to 2.2e-7) by the age of 1 yr."
    )
    met = verdict | {"met": True, "reasons": []}
    assert "require met in a" in text_of(result_of([row(2e-7)], require=met))


def test_a_long_table_keeps_its_worst_row_and_each_kind_of_warning():
    rows = [row(1e-9, float(i), "warning", f"only {i} samples failed") for i in range(5000)]
    rows[3333], rows[4001] = row(0.25, 3333.0), row(1e-12, 4001.0, "warning", "a region is missed")
    shown = abridged("probability", rows, 40)
    assert len(shown.records) == 40
    assert {0, 3333, 4001, 4999} <= {each["at"] for each in shown.records}
    assert shown.remark.endswith("among the others are 4960 marked warning")
    assert "a/probability.csv" in text_of(result_of(rows))


def test_each_target_keeps_its_shortest_life():
    rows = [{"target_pf": p, "life": 1e6 * p + abs(i - 77)} for i in range(500) for p in (0.1, 0.5)]
    assert {1e5, 5e5} <= {each["life"] for each in abridged("life", rows, 20).records}


def test_many_notes_do_not_bury_a_rare_one():
    rows = [row(1e-9, note=f"only {i} samples failed") for i in range(900)]
    notes = [f"x = {{name: {'ab'[i % 2]}}}: at 1 yr: {r['note']}" for i, r in enumerate(rows)]
    analysis = result_of(rows, notes=[*notes, "a region is missed"])["analyses"]["a"]
    assert gathered_notes(analysis, 5) == [
        f"{notes[0]} (and 899 more like it)",
        "a region is missed",
    ]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\r=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_or_header_is_a_formula(text, delimiter):
    written = to_csv([{text: text, "number": -1.5}]).decode()
    rows = list(csv.reader(io.StringIO(written, newline=""), delimiter=delimiter))
    assert not any(
        re.match(r"\s*[=+@-]", each) for cells in rows for each in cells if each != "-1.5"
    )
    assert written.endswith(",-1.5\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_the_summary_is_told(capsys):
    with TextIOWrapper(FileIO("/dev/full", "w"), write_through=True) as full, redirect_stdout(full):
        print_summary(result_of([row(2e-7)]))
    assert "No space left" in capsys.readouterr().err


def test_a_life_is_repeated_in_the_unit_of_the_ages():
    life = {"target_pf": 0.01, "life": 87660.0, "remaining": 21915.0, "unit": "h", "status": "ok"}
    life |= {"limit_state": "failure"}
    text = text_of(result_of([], tables={"probability": [row(0.1)], "life": [life]}))
    text = text.partition("Answers")[0]
    assert "life in yr  remaining in yr" in text
    assert text.split()[-6:] == ["87660", "21915", "h", "10", "2.5", "ok"]


def test_a_requested_prediction_is_shown_with_its_conditions():
    rows = [
        {"source": source, "median": median, "stress [ksi]": 40.0, "status": "ok"}
        for source, median in [("tested", 111.0), ("requested", 222.0)]
    ]
    text = text_of(result_of([], tables={"predictions": rows}))
    assert text.split()[-3:] == ["40", "222", "ok"]
    assert "111" not in text


def on_terminal(result, **options):
    return [line.plain for line in terminal_lines(result, 100, **options)]


def test_a_terminal_has_the_answers_first_and_a_screen_for_each_analysis():
    rows = [row(1e-6 * age, float(age)) for age in range(1, 61)]
    brief, verbose = (on_terminal(result_of(rows), verbose=each) for each in (False, True))
    assert brief[2] == verbose[2] == "Answers"
    assert "is 6.0e-5 (bounds 5.4e-5 to 6.6e-5) by the age of 60 yr." in brief[3]
    assert len(brief) < 35
    assert max(map(len, brief)) <= 100
    assert all(any(f"{each['pf']:.4e}" in line for line in verbose) for each in rows)


def test_the_bars_of_the_plot_follow_the_logarithm():
    verdict = {"pf_below": 1e-4, "limit_state": None, "at": None, "at_unit": None, "worst": 1.0}
    rows = [row(pf, age) for age, pf in [(1.0, 1e-6), (2.0, 1e-4), (3.0, 1e-2)]]
    lines = on_terminal(result_of(rows, require=verdict | {"met": False, "reasons": []}))
    bars = [line.removeprefix(line[:7]) for line in lines if "█" in line]
    # The scale has 48 cells for the six decades from 1e-8 to 1e-2. The limit takes one cell.
    assert [bar.count("█") for bar in bars] == [16, 32, 47]
    assert {bar.index("|") for bar in bars} == {32}


def test_the_plot_gives_the_bound_of_a_probability_that_came_out_as_zero():
    lines = on_terminal(result_of([row(0.0) | {"upper": 1.23e-3}, row(0.1, 2.0)]))
    assert any(line.startswith("  1 yr") and line.endswith(" <0.0013") for line in lines)


def test_a_result_without_a_doubt_never_has_the_words_that_a_script_looks_for():
    assert not re.search("warning|failed", text_of(result_of([row(2e-7)])), re.IGNORECASE)
