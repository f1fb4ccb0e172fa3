"""Arrays and data frames in place of a data file give what the file gives."""

import csv
import datetime
import json
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import norm

import cfcli
from cfcli.study.execution.processes import Processes

from support.helpers import CASES, assert_estimates, close, formula_case, shipped
from support.inspection_oracle import wall_pf, wall_posterior

HOUR, STRESS = np.array([0.0, 1, 2, 4]), np.array([100, 100 + 1 / 3, 110, 120])
DAY = {"hour": HOUR, "stress": STRESS}
HOURS, STAMPS = {"column": "hour", "unit": "h"}, {"column": "hour"}
# The clocks go back in this night, so that 02:00 comes twice.
BERLIN = pd.Timestamp("2024-10-27 01:00", tz="Europe/Berlin") + pd.to_timedelta(HOUR, "h")
UTC = np.datetime64("2024-10-26T23", "h") + HOUR.astype(int)


def record_case(table, time=HOURS, stress="stress", **options):
    """At 1000 K its life is 1e5 h MPa / stress, so the damage is the stress's integral / 1e5."""
    law = {"type": "larson_miller", "C": 20, "coefficients": [25000, -1000]}
    columns = {
        "time": time,
        "stress": {"column": stress, "unit": "MPa"},
        "temperature": {"formula": "1000 K + 0 K * stress / (1 MPa)"},
    }
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {"creep_life": law | {"units": {"stress": "MPa", "time": "h"}}},
        "loading": {"history": {"file": table, "columns": columns, "repeat": False, **options}},
        "analyses": {"a": {"method": "deterministic"}},
    }


def damages(case, **options):
    rows = cfcli.run(case, **options)["analyses"]["a"]["tables"]["outputs"]
    return [row["value"] for row in rows if row["output"] == "creep_damage"]


def exact(stress=STRESS):
    return close(np.trapezoid(stress, HOUR) / 1e5, 1e-6)


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


@pytest.fixture(scope="module")
def from_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "day.csv"
    np.savetxt(path, np.c_[HOUR, STRESS], "%.17g", ",", header="hour,stress", comments="")
    found = damages(record_case(path))
    assert found == [exact()]
    return found


FORMS = {
    "arrays": DAY,
    "lists": {"hour": [0, 1, 2, 4], "stress": tuple(STRESS), "tag": "a", "other": [{}, 1, 2j, b""]},
    "odd but unused": DAY | {"big": [10**400, 1, 2, 3], "text": ["\udc80", "a", None, ""]},
    "records": pd.DataFrame(DAY).to_dict("records"),
    "structured": np.rec.fromarrays([HOUR.astype(">i2"), STRESS], names="hour,stress"),
    "pandas": pd.DataFrame(DAY | {"tag": pd.Categorical(list("abab"))}, index=[9, 7, 5, 3]),
    "nullable": pd.DataFrame(DAY | {"tag": ["a", None, "b", "c"]}).convert_dtypes(),
    "objects": pd.DataFrame(DAY).astype(object),
    "named index": pd.DataFrame(DAY).set_index("hour"),
    "repeated index": pd.DataFrame(DAY).set_index("hour", drop=False),
    "series": pd.DataFrame(DAY).set_index("hour")["stress"],
    "polars": pl.DataFrame(DAY | {"tag": [[1], [], [2], [3]]}),
    "lazy": pl.LazyFrame(DAY),
    "two tables": [pd.DataFrame(DAY)[2:], pl.DataFrame(DAY)[:2]],
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_table_gives_every_digit_of_the_file(form, from_file):
    assert damages(record_case(FORMS[form])) == from_file


@pytest.mark.parametrize("table", [np.c_[HOUR, STRESS], np.c_[HOUR, STRESS].tolist()])
def test_the_columns_of_a_plain_array_go_by_position(table, from_file):
    assert damages(record_case(table, {"column": 1, "unit": "h"}, 2)) == from_file


TIMES = {
    "pandas with a zone": BERLIN,
    "polars with a zone": pl.Series(UTC.astype("M8[ns]")).dt.convert_time_zone("Europe/Berlin"),
    "numpy": UTC,
    "python": [each.astimezone(ZoneInfo("Europe/Berlin")) for each in BERLIN.to_pydatetime()],
    "text": np.array([each.isoformat() for each in BERLIN]),
    "pandas durations": pd.to_timedelta(HOUR, "h"),
    "python durations": [datetime.timedelta(hours=each) for each in HOUR],
}


@pytest.mark.parametrize("form", TIMES)
def test_times(form):
    assert damages(record_case(DAY | {"hour": TIMES[form]}, STAMPS)) == [exact()]


def test_an_unnamed_index_of_local_times_takes_the_zone_of_the_case():
    frame = pd.DataFrame({"stress": STRESS}, index=BERLIN.tz_localize(None))
    case = record_case(frame, {"column": "index"}, time_zone=ZoneInfo("Europe/Berlin"))
    assert damages(case) == [exact()]


@pytest.mark.parametrize(
    "stress",
    [
        np.array([100, np.nan, 110, 120]),
        [100, None, 110, 120],
        [100, pd.NA, "110", 120],
        np.ma.masked_equal([100, 0, 110, 120], 0),
        pd.array([100, None, 110, 120], "Int64"),
        pd.Categorical([100, None, 110, 120]),
        pl.Series([100, None, 110, 120]),
    ],
)
def test_a_missing_value_is_named_by_its_row_or_filled_in(stress):
    table = DAY | {"stress": stress}
    said = '<table loading.history>, row 2, column "stress" is empty'
    with pytest.raises(cfcli.InputError, match=said) as raised:
        cfcli.validate(record_case(table))
    assert "parquet" not in str(raised.value)
    assert damages(record_case(table, missing="interpolate")) == [exact([100, 105, 110, 120])]


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (record_case(DAY | {"hour": HOUR[1:]}), "has columns of different lengths"),
        (record_case([[0, 1], [1]]), "has rows of different lengths"),
        (record_case([HOUR, STRESS]), "is not a table"),
        (record_case(np.zeros((2, 2, 2))), "is not a table"),
        (record_case(np.zeros((2, 500))), "seems to lie on its side"),
        (record_case(DAY | {"hour": np.ones((4, 2))}), "has a column of several dimensions"),
        (record_case(pd.DataFrame(DAY)[:0]), "has no rows of data"),
        (record_case(pd.DataFrame(DAY)[["hour", "hour"]]), 'has two columns "hour"'),
        (record_case({"hour": pd.Series(HOUR), "stress": pd.Series(STRESS)[::-1]}), "not match"),
        (record_case(DAY, stress="stres"), 'has no column "stres"'),
        (record_case(DAY, skip_rows=2), "has no rows to skip"),
        (record_case(pd.DataFrame(np.c_[HOUR, STRESS]), HOURS | {"column": 1}, 2), "named 2"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_table_that_could_be_misread_is_refused(case, said):
    with pytest.raises(cfcli.InputError, match=rf"error: loading\.history\.file .*{said}"):
        cfcli.validate(case)


def test_the_checksum_follows_the_content_and_goes_into_the_folder(tmp_path):
    def checksums(table, **options):
        result = cfcli.run(record_case("log.csv"), set={"loading.history.file": table}, **options)
        return result["provenance"]["inputs"]

    first = checksums(DAY)
    assert list(first) == ["<table loading.history>"]
    assert checksums(pl.concat([pl.DataFrame(DAY)[:1], pl.DataFrame(DAY)[1:]])) == first
    assert checksums(DAY | {"stress": np.nextafter(STRESS, 0)}) != first
    assert checksums(pd.DataFrame(DAY), out=tmp_path / "out") == first
    assert json.loads((tmp_path / "out/result.json").read_text())["provenance"]["inputs"] == first


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("is_apart", [False, True])
def test_a_sweep_over_tables(is_apart, monkeypatch):
    monkeypatch.setattr(Processes, "pays", lambda *_: is_apart)
    tables = [DAY, DAY | {"stress": 2 * STRESS}]
    case = record_case(DAY) | {"sweep": {"loading.history.file": tables}}
    assert damages(case, workers=2) == [exact(), exact(2 * STRESS)]


def test_a_table_of_locations_keeps_its_names():
    columns = {"name": {"column": "weld"}, "shift": {"column": "shift"}}
    frame = pd.DataFrame({"shift": [0.5, 1.0]}, index=pd.Index(["007", "no"], name="weld"))
    locations = {"scatter": "shared", "table": {"file": frame, "columns": columns}}
    result = cfcli.run(formula_case("3 - x - shift", shift=0) | {"locations": locations})
    ranking = result.table("ranking")
    assert list(ranking["location"]) == ["no", "007"]
    assert list(ranking["pf"]) == close(norm.sf([2.0, 2.5]), 0.02)


@pytest.mark.verify
def test_inspections_give_the_posterior_of_their_readings():
    surveys = pd.DataFrame({"wall": [9.3, 8.4, 7.7]}, index=pd.Index([5, 10, 15], name="age"))
    columns = {"at": {"column": "age", "unit": "yr"}, "measured": {"column": "wall", "unit": "mm"}}
    entry = {"file": surveys, "columns": columns, "output": "wall", "error": {"std": "0.2 mm"}}
    analyses = {"a": {"method": "auto", "seed": 1}}
    result = cfcli.run(
        shipped("thinning_surveys", inspections=[entry], at="30 yr", analyses=analyses)
    )
    truth = wall_pf(wall_posterior(surveys.index, surveys["wall"].to_numpy(), 0.2), 30, 15)
    assert_estimates(result["analyses"]["a"]["tables"]["probability"], [truth])


def with_frames(value):
    """Put a data frame, with a text column where the file has one, in place of each file."""
    if not isinstance(value, dict):
        return value
    own = {key: with_frames(each) for key, each in value.items()}
    if "file" in own:
        with Path(own["file"]).open(encoding="utf-8") as file:
            header, *rows = csv.reader(line for line in file if not line.startswith("#"))
        own["file"] = frame = pd.DataFrame(rows, columns=header)
        for name in header:
            if not frame[name].str.contains("[^-+.0-9eE]|^$").any():
                frame[name] = frame[name].map(float)
    return own


@pytest.mark.verify
@pytest.mark.parametrize("name", ["pit_list", "nozzle_nodes", "fit_candidates", "header_plant"])
def test_locations_meshes_and_tests_give_the_numbers_of_their_files(name, monkeypatch):
    def numbers(case):
        analysis = cfcli.run(case, only=next(iter(case["analyses"])), workers=1)["analyses"]
        rows = (row for each in analysis.values() for t in each["tables"].values() for row in t)
        # A file's rows are counted with its header, and a table's without.
        return [{k: cell for k, cell in row.items() if k not in ("note", "row")} for row in rows]

    monkeypatch.chdir(CASES)
    monkeypatch.setattr("secrets.randbelow", lambda _: 1)
    assert numbers(with_frames(shipped(name))) == numbers(shipped(name)) != []
