"""Every model with every method: a pair works, or is refused with the methods that do apply.

What to expect is the table in docs/methods/README.md.
"""

import re
from itertools import combinations

import pytest
import yaml

from cfcli.inputs.schema import tags
from cfcli.study.registry import METHODS, MODELS, starter

from support.helpers import CASES, ROOT, errors, formula_case, normal, run, shipped

NAMES = list(tags("method", *METHODS))
BRIEF = {
    "auto": {"tolerance": 0.05},
    "integration": {"tolerance": 0.05},
    "monte_carlo": {"samples": 20_000, "seed": 1},
    "importance_sampling": {"target_cov": 0.05, "seed": 1},
    "subset": {"samples": 3000, "seed": 1},
    "sde": {"samples": 10_000, "seed": 1},
    "sobol": {"samples": 1024, "seed": 1},
    "mcmc": {"steps": 300, "seed": 1},
}


def started(model, at=None, loading=None, **material):
    case = yaml.safe_load(starter(model))
    if material:
        case["material"] = {k: v for k, v in (case["material"] | material).items() if v}
    return case | ({"at": [at]} if at else {}) | ({"loading": loading} if loading else {})


def day(**columns):
    """The shipped record, with some of its columns in these roles."""
    history = shipped("header_history")["loading"]["history"]
    known = history["columns"]
    chosen = {"time": known["time"]} | {role: known[name] for role, name in columns.items()}
    return {"history": history | {"file": str(CASES / "header_day.csv"), "columns": chosen}}


def located(count):
    places = [{"name": f"weld {i}", "stress_factor": 1 - i / 200} for i in range(count)]
    locations = {"scatter": 0.6, "list": places}
    return started("damage_summation", "12 yr") | {"locations": locations}


def noisy_creep(calculus, *stresses):
    holds = [{"type": "hold", "stress": f"{s} MPa", "duration": "300 h"} for s in stresses]
    noise = {"intensity": "300 MPa*h^0.5", "calculus": calculus}
    return started("creep_damage", "550 h", {"period": "600 h", "blocks": holds}, noise=noise)


def setups():
    hot = day(stress="stress", temperature="temperature")
    whole_day = day(stress="stress", temperature="temperature", strain="strain")
    kinked = formula_case("R - S - max(S - 2, 0)", R=normal(4, 0.3)) | {"at": ["5 yr"]}
    kinked["events"] = {"rate": "2 / yr", "loads": {"S": normal(0, 1)}}
    critical = {"distribution": "lognormal", "mean": 0.25, "cov": 0.1}
    one_hold = {"blocks": [{"type": "hold", "stress": "205 MPa"}]}
    zhurkov = started("zhurkov")["material"]
    creep = {"type": "norton", "m": 6.92, "units": {"stress": "MPa", "time": "h"}}
    creep["A"] = {"distribution": "lognormal", "median": 2.32e-20, "log_std": 0.2}
    by_record = {"creep_strain": creep, "fracture_strength": "444 MPa", "critical_damage": 0.2}
    return {
        "damage_summation": {
            "Blocks": started("damage_summation", "12 yr"),
            "A record": shipped("header_history", loading=whole_day, at=["4 yr"]),
            "A few locations": located(2),
            "Over 50 locations": located(51),
        },
        "expression": {
            "No events": started("expression", "30 yr"),
            "Events, linear in one load": shipped("load_pulses", at=["50 yr"]),
            "Other events": kinked,
        },
        "crack_growth": {
            "Blocks": started("crack_growth", "40 yr"),
            "A record": started("crack_growth", "15 yr", day(stress="stress")),
            "A growth-rate process": shipped("virkler", at=[220_000]),
        },
        "ductile_damage": {
            "No noise": started("ductile_damage", 0.4),
            "Noise": shipped("ductile_damage", at=[0.2]),
        },
        "creep_damage": {
            "No noise": started("creep_damage", "500 h", noise=None),
            "A record": started("creep_damage", "10 yr", day(stress="stress"))
            | {"material": by_record},
            "Stratonovich noise, one load": started("creep_damage", "500 h", one_hold),
            "Stratonovich noise, several loads": noisy_creep("stratonovich", 205, 200),
            "Itô noise": noisy_creep("ito", 205, 205),
        },
        "fatigue_damage": {
            "No noise": started("fatigue_damage", 300),
            "A record": started(
                "fatigue_damage",
                "4 yr",
                day(strain="strain"),
                library="a106_b_288c",
                critical_damage=critical,
            )
            | {"variables": {}},
            "Propagation": shipped("total_life", at=[60_000]),
            "Noise, strain control": shipped("fatigue_damage", at=[1037]),
            "Noise, stress control": started("fatigue_damage", 300, noise={"intensity": "50 MPa"}),
        },
        "corroding_shell": {
            "Pressure": started("corroding_shell", "60 yr"),
            "Creep": shipped("containment_creep", at=["60 yr"]),
        },
        "zhurkov": {
            "Waves": started("zhurkov", "8 yr"),
            "A record": started("zhurkov", "1500 h", hot, **zhurkov),
        },
        "calibration": {"Any law": started("calibration")},
    }


SETUPS = {(model, name): case for model, own in setups().items() for name, case in own.items()}


def documented():
    """For each setup, the mark of each method."""
    text = (ROOT / "docs/methods/README.md").read_text(encoding="utf-8")
    lines = re.findall(r"^\|(.*)\|$", text.split("## Which method")[1].split("\n## ")[0], re.M)
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    groups = [re.findall(r"`(\w+)`", cell) for cell in header[2:]]
    return {
        (model.strip("`"), name.strip()): {
            method: mark for group, mark in zip(groups, marks, strict=True) for method in group
        }
        for model, names, *marks in rows
        for name in names.split(";")
    }


def refusals(case, methods):
    found = errors(case | {"analyses": {name: {"method": name} for name in methods}})
    assert all("method does not apply" in each.headline for each in found), found
    return {each.headline.split(".")[1]: each.fix for each in found}


def test_the_table_has_every_model_and_setup():
    assert documented().keys() == SETUPS.keys()
    assert {model for model, _ in SETUPS} == MODELS.keys()


@pytest.mark.parametrize("setup", SETUPS, ids=": ".join)
def test_a_refusal_lists_the_methods_that_apply(setup):
    marks, refused = documented()[setup], refusals(SETUPS[setup], NAMES)
    applying = [name for name in NAMES if marks[name] == "yes"]
    assert [name for name in NAMES if name not in refused] == applying
    for name, fix in refused.items():
        assert [word for word in re.findall(r"\w+", fix) if word in NAMES] == applying, fix
        assert ("criterion: exceedance" in fix) == (marks[name] == "exceedance"), fix


def test_the_default_analysis_is_refused_likewise():
    case = SETUPS["creep_damage", "Itô noise"]
    (error,) = errors({key: value for key, value in case.items() if key != "analyses"})
    assert "the default, auto, does not apply" in error.cause
    assert "deterministic or sde" in error.fix


def allowance(row):
    """Twice the half-width of the bounds, or the 10% that an approximation promises."""
    return 0.1 * row["pf"] if row["upper"] is None else row["upper"] - row["lower"]


@pytest.mark.verify
@pytest.mark.parametrize("setup", SETUPS, ids=": ".join)
def test_the_methods_that_apply_work_and_agree(setup):
    analyses = {
        name: {"method": name, **BRIEF.get(name, {})}
        | ({} if mark == "yes" else {"criterion": mark})
        for name, mark in documented()[setup].items()
        if mark != "no"
    }
    answers = {}
    for name, result in run(SETUPS[setup] | {"analyses": analyses}).items():
        assert result["status"] != "failed", (name, result["notes"])
        assert any(result["tables"].values()), name
        for row in result["tables"].get("probability", []):
            if row["status"] == "ok":
                answers.setdefault(row["limit_state"], []).append(row | {"method": name})
    assert answers or setup[0] == "calibration"
    for rows in answers.values():
        for one, other in combinations(rows, 2):
            assert abs(one["pf"] - other["pf"]) <= allowance(one) + allowance(other), (one, other)
