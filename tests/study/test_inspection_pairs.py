"""Inspections and maintenance with every model: each pair works, or is refused with its reason.

The truth comes from plain samples of the case without inspections, which NumPy then weights.
"""

import numpy as np
import pytest
from scipy import stats

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    errors,
    load,
    normal,
    probabilities,
    run,
    shipped,
)
from support.model_setups import SETUPS, located, started

REFUSED = {
    "Noise": "with noise",
    "Stratonovich noise, one load": "with noise",
    "Stratonovich noise, several loads": "with noise",
    "Itô noise": "with noise",
    "Noise, strain control": "with noise",
    "Noise, stress control": "with noise",
    "Any law": "no part to inspect",
}
WITH_LIVES = [
    setup
    for setup in SETUPS
    if setup[1] not in (*REFUSED, "Waves") and setup[0] not in ("expression", "corroding_shell")
]
QUICK = [("damage_summation", "A record"), ("creep_damage", "No noise"), ("zhurkov", "A record")]


def watched(model, name):
    if model not in ("crack_growth", "metal_loss"):
        return "damage"
    return "half_length" if name == "A growth-rate process" else "depth"


@pytest.mark.parametrize("setup", [s for s in SETUPS if s[1] in REFUSED], ids=": ".join)
def test_what_cannot_be_inspected_is_refused(setup):
    case = SETUPS[setup]
    entry = {"at": case.get("at", ["1 h"])[0], "output": "damage", "below": 0.1}
    assert any(REFUSED[setup[1]] in e.cause for e in errors(case | {"inspections": [entry]}))


def plain_samples(case, ages, output):
    """The life of each of many samples, and the output at each of the ages."""
    options = {"samples": 20_000, "keep_samples": 20_000, "seed": 5, "limit_states": ["failure"]}
    rows = analyse(case, "monte_carlo", at=ages, **options)["tables"]["samples"]
    names = [name for name in rows[0] if name.startswith(f"{output} at ")]
    life = next(name for name in rows[0] if name.split(" [")[0] == "life")
    return [np.array([np.inf if r[n] is None else r[n] for r in rows]) for n in (life, *names)]


def assert_agrees(row, values, weights):
    mean = weights @ values / weights.sum()
    error = np.sqrt(np.square(weights * (values - mean)).sum()) / weights.sum()
    assert 0 < error < 0.1 * mean
    assert row["status"] != "failed"
    assert "numerical" not in row["note_codes"]
    assert row["pf"] == pytest.approx(mean, abs=4 * error + 0.03 * mean)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    "setup",
    [pytest.param(s, marks=[] if s in QUICK else [pytest.mark.verify]) for s in WITH_LIVES],
    ids=": ".join,
)
def test_a_reading_and_a_planned_inspection_in_every_model(setup):
    case, output = SETUPS[setup], watched(*setup)
    clock = load(case | {"analyses": None}).problem.model.clock
    (lives,) = plain_samples(case, [f"0 {clock}"], "nothing")
    ages = np.quantile(lives, [0.002, 0.1, 0.4]).round(2 if lives.min() < 10 else 0).tolist()
    seen, planned, asked = (f"{age} {clock}".strip() for age in ages)
    lives, early, late = plain_samples(case, [seen, planned], output)
    low, reading, limit = (
        *np.quantile(early, [0.4, 0.7]).tolist(),
        0.99 * float(np.quantile(late, 0.75)),
    )
    unit, std = " mm" * (output != "damage"), max(reading - low, 0.01 * reading)
    entry = {"at": seen, "output": output, "measured": f"{reading}{unit}"}
    case = case | {"at": [asked], "inspections": [entry | {"error": {"std": f"{std}{unit}"}}]}
    weights = stats.norm.pdf(reading, early, std) * (lives > ages[0])
    method = "monte_carlo" if setup[1] == "Over 50 locations" else "auto"
    options = {"samples": 20_000} if method == "monte_carlo" else {"tolerance": 0.02}
    options |= {"seed": 1, "limit_states": ["failure"]}
    (row,) = analyse(case, method, **options)["tables"]["probability"]
    assert_agrees(row, lives <= ages[2], weights)
    case["maintenance"] = {"at": planned, "output": output, "repair_above": f"{limit}{unit}"}
    case["maintenance"]["action"] = "retire"
    (row,) = analyse(case, method, **options)["tables"]["probability"]
    assert_agrees(row, (lives <= ages[1]) | ((lives <= ages[2]) & (late < limit)), weights)


@pytest.mark.verify
def test_an_output_without_an_age_can_be_bounded():
    case = SETUPS["zhurkov", "Waves"]
    early, late = probabilities(case, "integration", at=["6 yr", "8 yr"])
    rows = probabilities(case | {"inspections": [{"output": "life", "above": "6 yr"}]}, "auto")
    assert_estimates(rows, [(late["pf"] - early["pf"]) / (1 - early["pf"])])


@pytest.mark.verify
def test_a_variable_of_a_noisy_damage_can_be_measured():
    """With a reading that fixes the stress, the answer is that for a fixed stress and survival."""
    case = SETUPS["creep_damage", "Stratonovich noise, one load"]
    loading = {"blocks": [{"type": "hold", "stress": "load"}]}
    entry = {"at": "400 h", "variable": "load", "measured": "205 MPa", "error": {"std": "0.01 MPa"}}
    variables = case.get("variables", {}) | {"load": normal("200 MPa", "5 MPa")}
    inspected = case | {"variables": variables, "loading": loading, "inspections": [entry]}
    (fixed,) = probabilities(case, "integration", survived="400 h")
    assert probabilities(inspected, "auto")[0]["pf"] == close(fixed["pf"], 0.03)


@pytest.mark.verify
def test_a_shell_under_events_learns_from_its_thickness():
    """With a reading that fixes the rate of corrosion, the answer is that for a fixed rate."""
    case = started("corroding_shell", "60 yr")
    case["corrosion"]["exponent"] = 1
    entry = {
        "at": "28 yr",
        "output": "thickness",
        "measured": "19 mm",
        "error": {"std": "0.002 mm"},
    }
    options = {"tolerance": 0.02, "limit_states": ["pressure"], "survived": "30 yr"}
    rows = probabilities(case | {"inspections": [entry]}, "auto", **options)
    case["corrosion"]["rate"] = 0.3
    assert_estimates(rows, [probabilities(case, "integration", **options)[0]["pf"]], bias=0.02)


@pytest.mark.parametrize(
    "method", ["deterministic", "integration", "subset", "form", "sorm", "fosm", "sde", "sobol"]
)
def test_a_method_that_would_ignore_the_inspections_is_refused(method):
    (error,) = errors(shipped("thinning_surveys", analyses={"only": {"method": method}}))
    assert "inspections" in error.cause
    assert error.fix == "use auto, monte_carlo or importance_sampling."


@pytest.mark.verify
def test_only_the_methods_without_a_probability_may_pass_over_maintenance():
    case = shipped("maintained_crack", inspections=[])
    (error,) = errors(case | {"analyses": {"only": {"method": "form"}}})
    assert "maintenance" in error.cause
    assert run(case | {"analyses": {"only": {"method": "deterministic"}}})["only"]["tables"][
        "outputs"
    ]
    del case["maintenance"]["at"]
    assert analyse(case, "form", limit_states=["failure"])["status"] == "ok"


def test_limit_states_that_cannot_be_followed_are_named():
    entry = {"at": "20 yr", "output": "thickness", "below": "40 mm"}
    case = SETUPS["corroding_shell", "Creep"] | {"inspections": [entry], "analyses": None}
    (error,) = errors(case)
    assert "adds up over events" in error.cause
    assert "limit_states" in error.fix
    case = located(150) | {"analyses": None}
    (error,) = errors(case | {"inspections": [{"at": "5 yr", "output": "damage", "below": 0.9}]})
    assert "monte_carlo" in error.fix
