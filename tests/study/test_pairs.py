"""Every model with every method: a pair works, or is refused with the methods that do apply.

What to expect is the table in docs/explanations/methods/README.md.
"""

import re
from itertools import combinations

import pytest

from cfcli.study.registry import METHODS, MODELS

from support.helpers import ROOT, errors, run
from support.model_setups import SETUPS

# A plan needs a case with maintenance, and is paired with the models in test_inspection_pairs.py.
# A surrogate needs a program, and is paired with them in test_surrogate_pairings.py.
NAMES = [n for n in METHODS if n not in ("inspection_plan", "surrogate")]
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


def documented():
    """For each setup, the mark of each method."""
    text = (ROOT / "docs/explanations/methods/README.md").read_text(encoding="utf-8")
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
