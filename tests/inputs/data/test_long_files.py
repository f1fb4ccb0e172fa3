"""Long files are read in pieces, by the rules of short ones."""

import numpy as np
import pytest

from cfcli.inputs.data import containers, long_text
from cfcli.inputs.data.table import BadCells
from cfcli.inputs.errors import Invalid

from support import tables

VALUES = np.random.default_rng(0).normal(100, 80, (300, 2)).round(2)
LINES = [f"{a},{b},x" for a, b in VALUES]


@pytest.fixture(params=["short", "long", pytest.param("scanned", marks=pytest.mark.verify)])
def read(request, tmp_path, monkeypatch):
    if request.param == "scanned":
        monkeypatch.setattr(long_text, "_SCANNED_FROM", 0)
    if request.param != "short":
        monkeypatch.setattr(containers, "SHORT", 500)
        monkeypatch.setattr(long_text, "_CHARACTERS", 700)

    def columns(content):
        return np.array(tables.values(tables.read(tables.saved(tmp_path, content), "a", "b"))).T

    return columns


def text(lines=LINES, end="\n"):
    return "".join(line + end for line in ["a,b,note", *lines])


def german(content):
    return content.replace(",", ";").replace(".", ",")


def refusal(read, *arguments, **options):
    with pytest.raises((Invalid, BadCells)) as raised:
        read(*arguments, **options)
    return getattr(raised.value, "faults", [raised.value])[0].fault


SAVED = {
    "clean": text(),
    "decimal commas": german(text()),
    "no last line end": text()[:-1],
    "old line ends": text(end="\r"),
    "blank rows": text(end="\r\n,,\r\n"),
    "utf-16 with a title": ("Unit 3\n\n" + text(end="\r\n")).encode("utf-16"),
    "a late Windows letter": (text()[:-1] + "°").encode("cp1252"),
    "trailing commas": text([f"{line}," for line in LINES]),
    "spaces before quotes": text([f'{a}, "{b}", "x"' for a, b in VALUES]),
    "notes of two lines": text([f'{a},{b},"one\nmore"' for a, b in VALUES]),
    "inches": text([*LINES[:200], f'{LINES[200]} 5" pipe', *LINES[201:]]),
}


@pytest.mark.parametrize("name", SAVED)
def test_same_table(read, name):
    assert read(SAVED[name]).tolist() == VALUES.tolist()


def test_decimal_commas_after_a_long_idle_start(read):
    assert read(german(text(["0,20,x"] * 400 + LINES)))[400:].tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text([*LINES, "", "1,inf,x"]), 'row 303, column "b" is not a number'),
        (text([*LINES, "1,2,3,x", "1,2"]), "too many cells in row 302"),
        (text([*LINES, "1"]), 'row 302, column "b" is empty'),
        (german(text([*LINES, '1.5,2.5,"', '1.5,2.5,"'])), "stray quote in row 302"),
        (german(text()) + "1.5;2;x", 'row 302, column "a" is not a number'),
        (german(text(["0,20,x"] * 400)) + "1.200;3;x", 'row 402, column "a" is ambiguous'),
        (text([",,"] * 400), "has no data"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusal(read, content, words):
    assert words in refusal(read, content)
