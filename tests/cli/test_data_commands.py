"""cfcli columns and cfcli rainflow on files as they come; and several files in a whole run."""

import gzip
import json
import shutil

import numpy as np
import pytest
import yaml
from scipy.stats import lognorm

from support.helpers import CASES, close
from support.record_oracle import by_rows, larson_miller
from support.tables import WORKBOOKS, saved

LAW = {
    "type": "formula",
    "formula": "1000 * (stress / 100) ** -4",
    "units": {"stress": "MPa", "time": "h"},
}
HOURS = [(f"2024-03-{13 + h // 24} {h % 24:02}:00", 100 + h % 2) for h in range(49)]
DAMAGE = 48 / 1000 * (1.01**5 - 1) / 0.05  # each hour is a ramp between 100 and 101 MPa
EXPORTS = {
    "plain": "Time,Stress (MPa),Note\n" + "".join(f"{t},{s},x\n" for t, s in HOURS),
    "units below": "Unit 3\n\nDate;Time;Hoop stress\n;;N/mm²\n"
    + "".join(f"{t.replace(' ', ';')};{s},0\n" for t, s in HOURS[::-1]),
    "tags": "Tag,Time,Value,Units\n"
    + "".join(f"F,{t},1,t/h\n3: S,{t},{s},MPa\n" for t, s in HOURS),
    "aligned": "# time   stress [MPa]\n" + "".join(f"{t}   {s}\n" for t, s in HOURS),
    "workbook": WORKBOOKS["xlsx"]([["a"], [1]], [["Time", "stress_MPa"], *HOURS]),
}


def damage(cli, folder, history, **more):
    case = {"format": 1, "model": "damage_summation", "material": {"creep_life": LAW}}
    case |= {"loading": {"history": history | {"repeat": False}}} | more
    saved(folder, yaml.safe_dump(case | {"analyses": {"d": {"method": "deterministic"}}}), "a.yaml")
    cli("run", "a.yaml", "--out", "out")
    rows = json.loads((folder / "out/result.json").read_text())["analyses"]["d"]["tables"][
        "outputs"
    ]
    assert rows[0]["status"] == "ok"
    return [row["value"] for row in rows if row["output"].endswith("creep_damage")]


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("name", EXPORTS)
def test_the_block_that_columns_prints_runs_as_it_is(cli, tmp_path, name):
    saved(tmp_path, EXPORTS[name], "my: export.dat")
    block = yaml.safe_load(cli("columns", "my: export.dat").stdout)
    assert damage(cli, tmp_path, block) == close([DAMAGE], 1e-8)


def test_columns_shows_what_it_found_and_what_is_left_to_settle(cli, tmp_path):
    saved(tmp_path, "When,Metal °F,x\n01/02/2024 00:00,1000,\x1b[2J\n02/02/2024 00:00,Bad,b\n")
    shown = cli("columns", "log.csv").stdout
    assert "date_order: day_first" in shown
    assert "\x1b" not in shown
    shown = cli("columns", "log.csv", "--date-order", "day_first").stdout
    assert "over 24 h" in shown
    assert '1 missing (1 "Bad")' in shown
    block = yaml.safe_load(shown)
    assert block["columns"]["temperature"] == {"column": "Metal °F", "unit": "degF"}
    assert (block["date_order"], block["missing"]) == ("day_first", "interpolate")
    assert "cannot be read" in cli("columns", "none.csv", status=2).stderr


def test_columns_knows_a_table_of_tests(cli, tmp_path):
    saved(
        tmp_path,
        "Heat,Stress (ksi),Temp (F),Time (h),Result\n"
        "A,9,1100,50,Ruptured\nB,7,1100,900,Running\nB,9,1000,800,Ruptured\n",
    )
    assert yaml.safe_load(cli("columns", "log.csv").stdout)["columns"] == {
        "heat": {"column": "Heat"},
        "stress": {"column": "Stress (ksi)", "unit": "ksi"},
        "temperature": {"column": "Temp (F)", "unit": "degF"},
        "life": {"column": "Time (h)", "unit": "h"},
        "runout": {"column": "Result"},
    }


def test_columns_knows_a_table_of_nodes_from_a_record(cli, tmp_path):
    saved(tmp_path, "Node,Mises [MPa],Temp [degC]\n7,80,550\n9,60,570\n")
    printed = cli("columns", "log.csv").stdout
    assert "under locations.table" in printed
    assert list(yaml.safe_load(printed)["columns"]) == ["name", "node_stress", "node_temperature"]


def test_rainflow_takes_the_options_and_names_its_residue(cli, tmp_path):
    saved(tmp_path, gzip.compress(b"junk\n0,0\n1,-1\n2,4\n3,Bad\n4,900\n"), "a1.gz")
    saved(tmp_path, "junk\n5,1\n6,3\n7,0\n", "a2.gz")
    options = ["a*.gz", "--column", 2, "--time", 1, "--time-unit", "s", "--no-header"]
    options += ["--skip-rows", 1, "--missing-values", "-1", "--valid-range", "-5,5"]
    assert "--missing interpolate" in cli("rainflow", *options, status=2).stderr
    once = cli("rainflow", *options, "--missing", "interpolate")
    assert once.stdout == "range,mean,count\n2,2,1\n4,2,0.5\n4,2,0.5\n"
    assert "residue counts as half cycles" in once.stderr
    assert "lacks its load in rows 3 of a1.gz" in once.stderr
    closed = cli("rainflow", *options, "--missing", "interpolate", "--repeat")
    assert "residue is closed" in closed.stderr


@pytest.mark.verify
def test_a_pattern_of_files_in_a_sweep_and_an_archive(cli, tmp_path):
    for name, rows in {"9": HOURS[:20], "10": HOURS[19:], "~$9": []}.items():
        saved(tmp_path, "t,s\n" + "".join(f"{t},{s}\n" for t, s in rows), f"logs/{name}.csv")
    columns = {"time": {"column": "t"}, "stress": {"column": 2, "unit": "MPa"}}
    history = {"file": "./logs/*.csv", "columns": columns, "time_zone": "Europe/Berlin"}
    sweep = {"loading.history.stress_factor": [1, 2]}
    assert damage(cli, tmp_path, history, sweep=sweep) == close([DAMAGE, 16 * DAMAGE], 1e-8)
    cli("archive", "a.yaml", "--out", "a.zip")
    shutil.rmtree(tmp_path / "logs")
    cli("verify", "a.zip")
    assert "matches no file" in cli("validate", "a.yaml", status=2).stderr


def test_a_historian_s_export_runs_unedited_to_a_remaining_life(cli, tmp_path):
    readings = {"2LBA10CT001": [], "2LBA10CP001": []}
    for line in (CASES / "historian_export.csv").read_text(encoding="utf-8").splitlines()[:3:-1]:
        tag, _, value, _, quality = line.split(";")
        readings[tag].append(float(value.replace(",", ".")) if quality == "Good" else np.nan)
    temperature, pressure = map(np.array, readings.values())  # every hour, and every other hour
    hours, is_read = np.arange(337.0), ~np.isnan(temperature)
    record = {
        "time": hours,
        "stress": np.interp(hours, hours[::2], pressure) / 10 * 360 / 80,
        "temperature": np.interp(hours, hours[is_read], temperature[is_read]) + 273.15,
    }
    median = 336 / by_rows(lambda s, t: larson_miller(s, t, 20, 33000, -6000), record)[-1]
    life, age = lognorm(0.5, scale=median), 15 * 8766
    cli("run", CASES / "historian_export.yaml", "--out", "out")
    result = json.loads((tmp_path / "out/result.json").read_text())["analyses"]["remaining"]
    assert result["status"] == "ok"
    assert result["tables"]["life"][0]["remaining"] == close(
        life.isf(0.99 * life.sf(age)) - age, 1e-4
    )


def test_a_table_of_locations_is_read_as_any_file_is(cli, tmp_path):
    saved(tmp_path, EXPORTS["plain"])
    saved(
        tmp_path,
        gzip.compress(b"# node  peak\n#   -   MPa\n  N1    100\n  N2    200\n"),
        "nodes.gz",
    )
    columns = {"name": {"column": 1}, "own": {"column": "peak", "unit": "MPa"}}
    columns["stress_factor"] = {"formula": "own / (100 MPa)"}
    locations = {"scatter": "shared", "table": {"file": "nodes.gz", "columns": columns}}
    history = yaml.safe_load(cli("columns", "log.csv").stdout)
    assert damage(cli, tmp_path, history, locations=locations) == close([DAMAGE, 16 * DAMAGE], 1e-8)
