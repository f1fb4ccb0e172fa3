"""A cell is read as a person sees it, and a header's unit is checked against the case."""

import numpy as np
import pytest

from cfcli.inputs.data.request import ColumnRole, WantedColumn
from cfcli.inputs.schema import POSITIVE, Range
from cfcli.inputs.units.quantities import TEMPERATURE, read_unit

from support.tables import (
    CLOCK,
    LOGGED,
    WORKBOOKS,
    Formatted,
    ods,
    read,
    refusal,
    saved,
    values,
    wanted,
)


def in_unit(name, unit, **role):
    return wanted(name, ColumnRole((read_unit(unit).dimension,), **role), unit)


@pytest.mark.parametrize("kind", WORKBOOKS)
@pytest.mark.parametrize(
    ("cell", "unit", "expected"),
    [
        (Formatted(0.012, "0.00%"), "%", 0.012),
        (Formatted(0.012, "0%"), "percent", 0.012),
        (Formatted(0.012, "0.0%"), "", 0.012),
        (Formatted(0.012, "0.0%"), "%/h", 0.012),
        (Formatted(0.012, "0.0%"), "percent/s", 0.012 * 3600),
        (Formatted(1.2, "0.00_%"), "%", 0.012),
        (Formatted(1.2, '0.00"%"'), "%", 0.012),
        (Formatted(1.2, r"0.00\%"), "percent", 0.012),
        (1.2, "%", 0.012),
        ("1.2 %", "percent", 0.012),
        ("1.2%", "", 0.012),
    ],
)
def test_per_cent(tmp_path, kind, cell, unit, expected):
    path = saved(tmp_path, WORKBOOKS[kind]([["a"], [0], [cell]]))
    assert values(read(path, in_unit("a", unit))) == [[0, pytest.approx(expected, rel=1e-12)]]


def test_a_plain_number_that_an_ods_file_shows_in_per_cent(tmp_path):
    cell = '<t:table-cell o:value-type="float" o:value="{}"><x:p>1,20 %</x:p></t:table-cell>'
    for stored in (0.012, 1.2):
        content = ods([["a"]], below=f"<t:table-row>{cell.format(stored)}</t:table-row>")
        assert values(read(saved(tmp_path, content), in_unit("a", "%"))) == [[pytest.approx(0.012)]]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_per_cent_that_could_mean_two_things(tmp_path, kind):
    path = saved(tmp_path, WORKBOOKS[kind]([["a"], [Formatted(0.01, "0%")], [1.2]]))
    assert "only some cells" in refusal(path, in_unit("a", "%")).cause
    assert "shown in per cent" in refusal(path, in_unit("a", "microstrain")).cause


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_error_cells_and_formulas_that_were_never_computed(tmp_path, kind):
    path = saved(tmp_path, WORKBOOKS[kind]([["a"], [1], ["#DIV/0!"], [3]]))
    assert (refusal(path, "a").fault[9:14], refusal(path, "a").cause) == (
        "row 3",
        'it is "#DIV/0!".',
    )
    assert read(path, wanted("a", LOGGED)).findings.missing["a"]['"#DIV/0!"'].tolist() == [3]
    path = saved(tmp_path, WORKBOOKS[kind]([["a"], [1], ["=A2*2"], [3]]))
    assert "row 3" in refusal(path, "a").fault
    if kind != "xls":  # which stores it as it does a formula that gives empty text
        assert "no stored value" in refusal(path, wanted("a", LOGGED)).fault


def missing(path, column):
    found = read(path, column)
    return found.rows[np.isnan(found.columns[column.key])].tolist()


@pytest.mark.parametrize(
    "cell",
    ["Bad", "Shutdown", "Pt Created", "[-11059] No Good Data", "???", "-1.#IND", "-9999", "3.4e38"],
)
def test_what_a_historian_writes_for_no_reading(tmp_path, cell):
    path = saved(tmp_path, f"t,a\n0,90\n1,{cell}\n2,95\n")
    assert missing(path, wanted("a", LOGGED)) == [3]
    assert "missing: interpolate" in refusal(path, in_unit("a", "MPa", is_logged=True)).fix


def test_a_round_reading_among_its_like_is_no_sentinel(tmp_path):
    assert missing(saved(tmp_path, "a\n8000\n9999\n9500\n"), wanted("a", LOGGED)) == []
    assert missing(saved(tmp_path, "a\n0\n999\n0\n"), wanted("a", LOGGED)) == []


def test_stated_sentinels_and_ranges(tmp_path):
    path = saved(tmp_path, "a\n540\n0.0\n-300\n700\n700.1\nE 17\n")
    role = ColumnRole((TEMPERATURE,), POSITIVE, is_logged=True, may_be_missing=True)
    column = WantedColumn("a", ("a",), role, read_unit("degC"), Range(250, 973.16), ("0", "e 17"))
    assert missing(path, column) == [3, 4, 6, 7]


@pytest.mark.parametrize("grades", [("Good", "Bad (comm)", "Uncertain"), ("192", "8", "64")])
def test_a_reading_that_is_graded_as_bad(tmp_path, grades):
    rows = "".join(f"x,{hour},0,{grade}\n" for hour, grade in enumerate(grades))
    path = saved(tmp_path, f"Tag,t,Value,Quality\n{rows}")
    table = read(path, wanted("t", CLOCK, "h"), wanted("x", LOGGED))
    assert np.isnan(table.columns["x"]).tolist() == [False, True, False]


def doubts(tmp_path, header, unit, below=""):
    path = saved(tmp_path, f"t;{header}\n{below and f'h;{below}'}\n0;300\n")
    return [each.cause for _, each in read(path, in_unit(2, unit)).findings.caveats]


CONTRADICTIONS = {
    "degC": ["Temp_F", "T (F)", "T [DEGF]", "T, K", "TempF", "Metal °F", "T in deg F", "T/K"],
    "degF": ["Metal temp C", "T (°C)", "degC_metal"],
    "MPa": [
        "Stress_ksi",
        "p [psig]",
        "S [kgf/mm2]",
        "S (kg/mm²)",
        "Load (kN)",
        "p barg",
        "S_ksi_avg",
    ],
    "%": ["e [µε]", "Strain (mm/mm)", "eps_microstrain"],
    "": ["Strain (%)", "strain_pct", "Life (x1000)", "N (10^3 cycles)", "kilocycles"],
    "h": ["Minutes", "time_s", "t [ms]", "Life (days)"],
    "MPa*m^0.5": ["dK (ksi√in)", "K [MPa mm^0.5]"],
}
AGREEMENTS = {
    "degC": ["T (°C)", "TC_K", "Tube F", "Temp (in)", "T [deg C]", "Temp_C", "T (C)", "Inlet K1"],
    "MPa": ["S (N/mm2)", "stress_MPa", "S [MPA]", "Stress (min)", "Stress (S)", "S at 600 °C"],
    "%": ["Strain", "Strain (%)"],
    "": ["Cycles", "Life (N)", "Cycles to failure", "Strain (-)", "N_f", "strain (m/m)"],
    "h": ["Hours", "Time of day", "t (hrs)", "Life at 100 MPa", "10 min mean time [h]"],
    "MPa*m^0.5": ["dK (MPa√m)", "delta_K_MPa_sqrt_m", "K [MPa m^1/2]"],
    "mm": ["da/dN (mm/cycle)"],
}


@pytest.mark.parametrize("unit", CONTRADICTIONS)
def test_a_header_that_contradicts_the_unit(tmp_path, unit):
    assert [each for each in CONTRADICTIONS[unit] if not doubts(tmp_path, each, unit)] == []


@pytest.mark.parametrize("unit", AGREEMENTS)
def test_no_needless_doubt_of_a_unit(tmp_path, unit):
    assert [each for each in AGREEMENTS[unit] if doubts(tmp_path, each, unit)] == []


def test_units_in_a_row_or_a_column_of_their_own(tmp_path):
    assert doubts(tmp_path, "Stress", "MPa", "ksi") == ["its header says ksi."]
    assert doubts(tmp_path, "Metal", "degC", "F") == ["its header says F."]
    assert doubts(tmp_path, "Stress", "MPa", "N/mm2") == []
    path = saved(tmp_path, "Tag,t,Value,Units\nTT1,0,1000,DEG F\nTT1,1,1000,DEG F\n")
    found = read(path, wanted("t", CLOCK, "h"), in_unit("TT1", "degC")).findings.caveats
    assert [each.cause for _, each in found] == ["its header says DEG F."]
    path = saved(tmp_path, "Tag,t,Value,Units\nS,0,70,MPa\nS,1,10,ksi\n")
    found = read(path, wanted("t", CLOCK, "h"), in_unit("S", "MPa")).findings.caveats
    assert [each.cause for _, each in found] == ["its header says ksi."]


def test_a_cell_may_repeat_its_unit_in_any_spelling(tmp_path):
    path = saved(tmp_path, "a\n566.5 °C\n+ 20 deg C\n")
    assert values(read(path, in_unit("a", "degC"))) == [[566.5 + 273.15, 20 + 273.15]]
    assert "is not a number" in refusal(path, in_unit("a", "degF")).fault
