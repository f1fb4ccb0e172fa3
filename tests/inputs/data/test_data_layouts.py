"""A table is found wherever its header and its columns are, in a short file and in a long one."""

import bz2
import gzip
import io
import lzma
import re
import tracemalloc
import zipfile
from itertools import zip_longest

import numpy as np
import openpyxl
import polars as pl
import pytest
import xlwt

from cfcli.inputs.data import containers, long_text

from support.tables import (
    CLOCK,
    LOGGED,
    WORKBOOKS,
    ods,
    read,
    refusal,
    saved,
    values,
    wanted,
    xls,
    zipped,
)

COLUMNS = [np.arange(120.0).tolist(), *np.random.default_rng(0).normal(100, 80, (2, 120)).round(2)]
COLUMNS = [list(map(float, column)) for column in COLUMNS]
ROWS = list(zip(*COLUMNS, strict=True))


@pytest.fixture(params=["short", "long"])
def file(request, tmp_path, monkeypatch):
    if request.param == "long":
        monkeypatch.setattr(containers, "SHORT", 900)
        monkeypatch.setattr(long_text, "_CHARACTERS", 600)
    return lambda content, name="log.csv": saved(tmp_path, content, name)


def body(form="{},{},{}", rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


SPACED = "{:8.1f} {:10.2f} {:10.2f}"
LAYOUTS = {
    "no header": (body(), [1, 2, 3]),
    "no header, after titles": ("Rig 2\nRate,100\n\n" + body(), [1, 2, 3]),
    "no header, after a count": ("120\n" + body(SPACED), [1, 2, 3]),
    "no header, decimal commas": (body("{};{};{}").replace(".", ","), [1, 2, 3]),
    "no header, spaces and decimal commas": (body("{} {} {}").replace(".", ","), [1, 2, 3]),
    "positions under a header": ("t,a,b\n" + body(), [1, 2, 3]),
    "names and positions": ("t,a,b\ns,-,-\n" + body(), ["t", 2, "b"]),
    "numbers as names": ("t,3,1\n" + body(), ["t", 3, 1]),
    "names like figures": ("1st,500 C,10 MPa\n" + body(), ["1st", "500 C", "10 MPa"]),
    "a number as the first name": ("2,a,1\n" + body(), [2, "a", 1]),
    "nodes as names": ("100,205,301\n" + body(), [100, 205, 301]),
    "T beside t": ("t,T,b\n" + body(), ["t", "T", "b"]),
    "two rows": ("Run,Hoop,Axial\ntime,load,load\n" + body(), ["time", "Hoop load", "Axial load"]),
    "merged cells": ("t,Load,\n,min,max\n" + body(), ["t", "Load min", "Load max"]),
    "the upper row alone": ("t,a,b\ntime,hoop load,axial load\n" + body(), ["t", "a", "b"]),
    "units below": ("t,a,b\n[s],1,-\n" + body(), ["t", "a", "b"]),
    "units joined": ("t,a,b\ns,%,%\n" + body(), ["t (s)", "a [%]", "b"]),
    "units left out": ("t (s),a [%],b (-)\n" + body(), ["t", "a", "b"]),
    "a logger's four rows": ("TOA5,x,y,z\nt,a,b\nTS,,\n,Avg,Smp\n" + body(), ["t", "a", "b"]),
    "a comment": ("# rig 2\n# t,a,b\n" + body(), ["t", "a", "b"]),
    "a comment with a label": ("# Columns: t, a, b\n#\n" + body(), ["t", "a", "b"]),
    "a comment with spaces": ("# t a b\n" + body(), ["t", "a", "b"]),
    "a comment with commas": ("# t,a,b\n" + body("{} {} {}"), ["t", "a", "b"]),
    "a comment over spaces": ("#t a b\n# s - -\n" + body("{} {} {}"), ["t", "a", "b"]),
    "aligned": ("       t          a          b\n" + body(SPACED), ["t", "a", "b"]),
    "aligned, with a rule": ("t  a  b\n-- -- --\n" + body(SPACED), ["t", "a", "b"]),
    "aligned phrases": ("Run time  Load a  Load b\n" + body(SPACED), ["Run time", "Load a", 3]),
    "aligned units": ("t [s] a [%] b [%]\n" + body(SPACED), ["t [s]", "a", "b [%]"]),
    "a comment in capitals": ("#T A B\n#s - -\n" + body("{} {} {}"), ["T", "A", "B"]),
    "results above the data": ("n,top,end\n1,500,2\n\nt,a,b\n" + body(), [1, 2, 3]),
    "prose above aligned data": ("Notes:\n1. x is the time in hours\n\n" + body(SPACED), [1, 2, 3]),
    "a title before each block": (
        "".join(f"Data,,,{n} s\nt,a,b\ns,-,-\n{body(rows=ROWS[n : n + 60])}" for n in (0, 60)),
        ["t", "a", "b"],
    ),
    "tabs that align the names": ("t\t\ta\tb\n" + body("{}\t{}\t{}"), ["t", "a", "b"]),
    "tabs that align the data": ("t\ta\tb\n" + body("{}\t\t{}\t{}"), ["t", "a", "b"]),
    "tabs and spaces": ("t\ta  b\n" + body("{}\t{}  {}"), ["t", "a", "b"]),
    "a comment over tabs": ("# from, a\n# t[s]  a[%]  b\n" + body("{}\t{}\t{}"), ["t", "a[%]", 3]),
    "Fortran": ("t a b\n" + body("{:.5E} {:.5E} {:.5E}").replace("E", "D"), ["t", "a", "b"]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_same_columns(file, name):
    content, names = LAYOUTS[name]
    assert values(read(file(content), *names)) == COLUMNS


HALVES = body(rows=ROWS[:90]), body(rows=ROWS[90:])


@pytest.mark.parametrize(
    ("between", "after", "options", "words"),
    [
        ("t,a,b\n", "", {}, "row 92, as a repeat of the header"),
        ("# rig stopped, 2 h\n", "", {}, "row 92, as comments"),
        ("\n,,\n", "", {}, "rows 92 and 93, as blank"),
        ("", "\nExported by the plant historian\n", {}, "row 123, as a footer"),
        ("", "Average,100,100\nRows:,120\n", {}, "rows 122 and 123, as a footer"),
        ("7,8,9\n", "", {"skip_rows": (range(92, 93),)}, "row 92, as skip_rows asks"),
    ],
)
def test_no_row_is_passed_over_without_a_word(file, between, after, options, words):
    path = file("t,a,b\n" + between.join(HALVES) + after)
    table = read(path, wanted("t", CLOCK, "h"), "a", "b", **options)
    assert values(table) == COLUMNS
    assert table.findings.remarks == [f"log.csv passes over {words}"]


@pytest.mark.parametrize(
    ("content", "names", "words", "settled_by"),
    [
        ("0,1,2\n" + body(), [1, 2], "header_row: 1", {"header_rows": (1,)}),
        ("t,a,b\n" + "1,x\n".join(HALVES), ["a", "b"], "skip_rows: [92]", None),
        (
            "t,a,b\nMin,0,-\n" + body(),
            ["a", "b"],
            "skip_rows: [2]",
            {"skip_first": 2, "header_rows": (1,)},
        ),
        ("t,a,a\n" + body(), ["a"], '"column: 2" or "column: 3"', None),
        (body(), ["a"], '"column: 2"', None),
        (body(), [4], "check the position", None),
        (body(), [0], "check the position", None),
        ("t a b\n" + "1 2\n".join(h.replace(",", " ") for h in HALVES), ["a"], "[92]", None),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_seen_is_refused_with_its_key(file, content, names, words, settled_by):
    assert words in refusal(file(content), *names).fix
    if settled_by:
        assert values(read(file(content), *names, **settled_by)) == COLUMNS[1:]


def test_a_first_row_of_data_is_never_taken_for_a_header(file):
    assert "row 1" in refusal(file("4OO,7,8\n" + body()), 1, 2).fault
    assert "row 2" in refusal(file("a\n#DIV/0!\n" + body("{1}")), "a").fault
    table = read(file("t,a,b\n-1,Bad,Bad\n" + body()), wanted("a", LOGGED))
    assert table.rows[0] == 2
    for content, name in [("a\n1\n5\n", "a"), ("id,a\n#4,1\n#5,5\n", "a"), ("1\n5\n", 1)]:
        assert values(read(file(content), name)) == [[1, 5]]


def test_commas_alone_may_be_decimal_ones(file):
    path = file("".join(f"{i},5\n" for i in range(300)))
    assert "decimal: comma" in refusal(path, 1).fix
    assert values(read(path, 1, decimal="comma"))[0][:2] == [0.5, 1.5]
    assert values(read(path, 1, decimal="point"))[0][:2] == [0, 1]


def test_aligned_cells_may_be_empty_or_hold_spaces(file):
    rows = [(f"2024-03-{1 + i // 24:02} {i % 24:02}:00", *row[1:]) for i, row in enumerate(ROWS)]
    rows[70], rows[90] = (rows[70][0], "", 7), (rows[90][0], "I/O Timeout", 8)
    content = body("{:16} {:>12} {:>10}", [("Time stamp", "Load a", "b"), *rows])
    table = read(file(content), wanted("Time stamp", CLOCK), wanted("Load a", LOGGED), "b")
    time, a, b = table.columns.values()
    assert time.tolist() == COLUMNS[0]
    assert (np.flatnonzero(np.isnan(a)).tolist(), b[70], b[90]) == ([70, 90], 7, 8)


def test_the_newest_row_may_come_first(file):
    table = read(file("t,a,b\n" + body(rows=ROWS[::-1])), wanted("t", CLOCK, "h"), "a", "b")
    assert values(table) == COLUMNS
    assert (table.rows[0], table.findings.remarks) == (121, ["log.csv has its newest row first"])


def parquet(frame):
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


TEXT = ("t,a,b\n" + body()).encode()
CONTAINERS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"export/log.csv": TEXT, "__MACOSX/._log.csv": b"\0\1"}),
    "zip with a readme": lambda: zipped({"a.txt": "Exported, today", "log.csv": TEXT}),
    "zip of parts": lambda: zipped(
        {"10.csv": "t,a,b\n" + HALVES[1], "9.csv": "t,a,b\n" + HALVES[0]}
    ),
    "zip of gzip": lambda: zipped({"log.csv.gz": gzip.compress(TEXT)}),
    "zip of a workbook": lambda: zipped({"log.xls": xls([list("tab"), *ROWS])}),
    "parquet": lambda: parquet(pl.DataFrame(dict(zip("tab", COLUMNS, strict=True)))),
    "parquet of singles": lambda: parquet(
        pl.DataFrame(dict(zip("tab", COLUMNS, strict=True))).cast(pl.Float32)
    ),
    **{
        kind: lambda write=write: write([["notes"]], [["Title"], [], list("tab"), *ROWS])
        for kind, write in WORKBOOKS.items()
    },
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container(file, name):
    path = file(CONTAINERS[name](), "any.name")
    assert values(read(path, "t", "a", "b")) == COLUMNS
    if name != "zip with a readme":
        assert values(read(path, 1, 2, 3)) == COLUMNS


@pytest.mark.parametrize("name", ["gzip", "xz", "zip", "parquet", *WORKBOOKS])
def test_a_file_that_was_cut_short_is_refused(file, name):
    content = CONTAINERS[name]()
    assert "again" in refusal(file(content[: len(content) * 2 // 3]), "a").fix


def test_a_stray_cell_far_away_costs_nothing(tmp_path):
    book = openpyxl.Workbook()
    for row in [list("tab"), *ROWS]:
        book.active.append(row)
    book.create_sheet("unused").cell(1_048_576, 16_384, "x")
    book.save(tmp_path / "a.xlsx")
    far = (
        '<t:table-row t:number-rows-repeated="1000000"><t:table-cell/></t:table-row><t:table-row>'
        '<t:table-cell t:number-columns-repeated="16000"/>'
        '<t:table-cell o:value-type="float" o:value="1"/></t:table-row>'
    )
    paths = [tmp_path / "a.xlsx", saved(tmp_path, ods([list("tab"), *ROWS], [], below=far))]
    tracemalloc.start()
    found = [values(read(path, "t", "a", "b")) for path in paths]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [COLUMNS] * 2
    assert peak < 2e7


TIME = wanted("t", CLOCK, "h")


def test_several_files_are_one_record_in_the_order_of_time(file):
    late, early = (
        file("b,t,a\n" + body("{2},{0},{1}", ROWS[80:]), "a.csv"),
        file(TEXT[: TEXT.index(b"\n90.0")], "b.csv"),
    )
    table = read([late, early], TIME, "a", "b")
    assert values(table) == COLUMNS
    assert table.findings.remarks == ["rows 2 to 11 of a.csv stood in b.csv too, and counted once"]
    assert table.name_rows([0, 100]) == "rows 22 of a.csv and 2 of b.csv"
    other = file("t,a,b\n80,0,0\n200,0,0\n", "c.csv")
    assert "c.csv starts 9 h before b.csv ends" in refusal([early, other], TIME, "a", "b").cause
    lacking = file("t,a\n300,0\n400,0\n", "d.csv")
    assert "different columns" in refusal([early, lacking], TIME, "a", "b").fault
    assert "d.csv has no column" in refusal([early, lacking], "a", "b").fault


READINGS = [("PT1", t, a) for t, a, _ in ROWS[::2]] + [("TT 1", t, b) for t, _, b in ROWS[::3]]
READINGS += [("FT1", t, "Open") for t in COLUMNS[0]]


def lined_up():
    time = sorted({*COLUMNS[0][::2], *COLUMNS[0][::3]})
    pairs = ((2, COLUMNS[1]), (3, COLUMNS[2]))
    return [time, *(np.interp(time, COLUMNS[0][::n], each[::n]).tolist() for n, each in pairs)]


@pytest.mark.parametrize(
    ("header", "order", "time", "options"),
    [
        ("Tag,t,Value\n", lambda row: row[1], "t", {}),
        ("Tag,t,Value\n", lambda row: -row[1], "t", {}),
        ("TagName,t,Value\n", lambda row: row[0], "t", {}),
        ("id,t,x\n", lambda row: row[1], "t", {}),
        ("", lambda row: row[1], 2, {}),
        ("id,t,x\n", lambda row: row[0], "t", {"tag_column": "id", "value_column": "x"}),
    ],
)
def test_a_row_for_each_reading(file, header, order, time, options):
    path = file(header + body(rows=sorted(READINGS, key=order)))
    table = read(path, wanted(time, CLOCK, "h"), "PT1", "TT 1", **options)
    assert values(table) == lined_up()


def test_a_file_for_each_tag(file):
    paths = [file("t,a\n" + body("{0},{1}", ROWS[::2]), "a.csv")]
    paths += [file("t,b\n" + body("{0},{2}", ROWS[::3]), "b.csv")]
    assert values(read(paths, TIME, "a", "b")) == lined_up()


def test_tags_are_never_mixed_or_guessed(file):
    path = file("Tag,t,Value\n" + body(rows=sorted(READINGS, key=lambda row: row[1])))
    assert '"column: PT1"' in refusal(path, TIME, wanted("Value", LOGGED)).fix
    assert 'did you mean "PT1"' in refusal(path, TIME, "PT2").fix
    assert "needs a time" in refusal(path, "PT1", "TT 1").fault


def test_a_step_of_one_tag_stays_a_step(file):
    path = file("Tag,t,Value\na,0,1\nb,0,5\na,2,1\na,2,3\nb,4,9\na,4,3\n")
    assert values(read(path, TIME, "a", "b")) == [[0, 2, 2, 4], [1, 1, 3, 3], [5, 7, 7, 9]]


def test_a_tag_may_be_spelt_in_any_case(file):
    path = file("Tag,t,Value\nPT1,0,1\nPT1,1,2\npt1,2,3\nPT2,2,9\n")
    table = read(path, TIME, "PT1")
    assert values(table) == [[0, 1, 2], [1, 2, 3]]
    assert table.findings.remarks == ['log.csv has rows of "PT2" too, which are not read']


@pytest.mark.parametrize("header", [",a,,b", "Time,a,Time,b", "a time,a,b time,b"])
def test_a_pair_of_columns_for_each_tag(file, header):
    def pairs(step, column):
        return [
            f"2024-03-{1 + t // 24:02.0f} {t % 24:02.0f}:00,{row[column]}"
            for row in ROWS[::step]
            for t in row[:1]
        ]

    lines = map(",".join, zip_longest(pairs(2, 1), pairs(3, 2), fillvalue=","))
    table = read(
        file("\n".join([header, *lines])), wanted(1, CLOCK), *(wanted(n, LOGGED) for n in "ab")
    )
    assert [table.columns[key].tolist() for key in "1ab"] == lined_up()


def test_a_row_of_totals_is_no_test(file):
    table = read(file("id,a,b\n" + body("S{},{},{}") + "Total,12000,12000\n"), "a", "b")
    assert values(table) == COLUMNS[1:]
    assert table.findings.remarks == ["log.csv passes over row 122, as a footer"]


@pytest.mark.parametrize("second", ["t,b,a\n", "t,a,c\n", "t,a,b\ns,ksi,ksi\n", ",ksi,ksi\n"])
def test_a_header_that_changes_is_refused(file, second):
    found = refusal(
        file("t,a,b\ns,-,-\n" + second.join(HALVES)), wanted("a", LOGGED), wanted("b", LOGGED)
    )
    assert "has a different header in row 9" in found.fault


def test_rows_that_describe_the_columns_of_a_record(file):
    table = read(file("t,a,b\nChannel,101,102\nMax,900,900\n" + body()), TIME, "a", "b")
    assert values(table) == COLUMNS
    assert table.findings.remarks == ["log.csv passes over rows 2 and 3, as part of the header"]


def test_an_empty_file_among_several_is_noted(file):
    table = read([file(TEXT), file("t,a,b\n", "none.csv")], TIME, "a", "b")
    assert values(table) == COLUMNS
    assert table.findings.remarks == ["none.csv is passed over: it has no rows of data"]


def test_cells_that_are_merged_down_a_group_of_tests(tmp_path):
    rows = [["a", "b", "c"], [600, 1, 8], [None, 2, 8], [650, 3, 8], [None, None, 9]]
    merges = [(1, 2, 0), (3, 4, 0), (3, 4, 1)]  # the last row only adds to the one above
    book, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("Lab", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        book.active.append(row)
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    for top, bottom, place in merges:
        book.active.merge_cells(None, top + 1, place + 1, bottom + 1, place + 1)
        sheet.merge(top, bottom, place, place)
    book.save(tmp_path / "a.xlsx")
    old.save(tmp_path / "a.xls")
    content = zipfile.ZipFile(io.BytesIO(ods(rows))).read("content.xml").decode()
    content = re.sub('(o:value="(600|650|3)")', r'\1 t:number-rows-spanned="2"', content)
    saved(tmp_path, zipped({"mimetype": "", "content.xml": content}), "a.ods")
    for kind in WORKBOOKS:
        assert values(read(tmp_path / f"a.{kind}", "a", "b")) == [[600, 600, 650], [1, 2, 3]]


def test_single_spaces_between_numbers_that_grow(file):
    table = read(file("t a\n" + "".join(f"{i} {i % 7}\n" for i in range(400))), "t", "a")
    assert values(table) == [list(range(400)), [i % 7 for i in range(400)]]
