"""Gerber's and Morrow's mean-stress corrections, against their equations."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import analyse, close, errors, normal, outputs, probabilities

BASQUIN = {"type": "basquin", "strength_coefficient": "900 MPa", "b": -0.1}
STRAIN_LIFE = BASQUIN | {"type": "coffin_manson", "ductility_coefficient": 0.25, "c": -0.55}
GOODMAN = {"type": "goodman", "ultimate_strength": "500 MPa"}
GERBER = {"type": "gerber", "ultimate_strength": "500 MPa"}
MORROW = {"type": "morrow"}


def case(correction, loading, law=BASQUIN, **more):
    material = {"fatigue_life": law, "mean_stress": correction}
    material |= {"elastic_modulus": "200 GPa"} if law["type"] == "coffin_manson" else {}
    return {"format": 1, "model": "damage_summation", "material": material, "loading": loading} | {
        "at": [1e4],
        **more,
    }


def block(mean, **size):
    mean = f"{mean} MPa" if isinstance(mean, int) else mean
    size = size or {"stress_amplitude": "200 MPa"}
    return {"blocks": [{"type": "cycles", "mean_stress": mean, **size}]}


def record(stresses, strains=None):
    rows = [{"stress": f"{stress} MPa"} for stress in stresses]
    if strains:
        rows = [row | {"strain": strain} for row, strain in zip(rows, strains, strict=True)]
    return {"history": {"rows": rows, "repeat": True}}


def basquin(amplitude):
    return (amplitude / 900) ** -10 / 2


def morrow_strain_life(strain_range, mean):
    def miss(log_reversals):
        elastic = (900 - mean) / 200e3 * math.exp(-0.1 * log_reversals)
        return elastic + 0.25 * math.exp(-0.55 * log_reversals) - strain_range / 2

    return math.exp(brentq(miss, 0, 80, xtol=1e-13)) / 2


@pytest.mark.parametrize(
    ("correction", "mean", "divisor"),
    [
        (GERBER, 250, 0.75),
        (GERBER, -250, 1),
        (GERBER, -600, 1),
        (MORROW, 300, 2 / 3),
        (MORROW, -300, 4 / 3),
        (MORROW | {"strength_coefficient": "1.2 GPa"}, 300, 0.75),
        (MORROW | {"true_fracture_strength": "600 MPa"}, 300, 0.5),
    ],
)
def test_a_stress_life_law_in_a_block_and_in_a_record(correction, mean, divisor):
    for loading in (block(mean), record([mean - 200, mean + 200])):
        assert outputs(case(correction, loading))["life", None] == close(
            basquin(200 / divisor), 1e-9
        )


@pytest.mark.parametrize("mean", [200, -200])
def test_morrow_on_a_strain_life_law(mean):
    cycle = record([mean - 300, mean, mean + 300, mean], [0, 0.003, 0.006, 0.003])
    for loading in (block(mean, strain_range=0.006), cycle):
        life = outputs(case(MORROW, loading, STRAIN_LIFE))["life", None]
        assert life == close(morrow_strain_life(0.006, mean), 1e-9)


def test_morrow_follows_the_laws_temperature_its_weld_factor_and_the_location():
    table = [{"temperature": f"{t} degC", "value": f"{s} MPa"} for t, s in [(0, 1000), (400, 800)]]
    law = BASQUIN | {"strength_coefficient": {"by_temperature": table}, "strength_factor": 0.8}
    locations = {"scatter": "shared", "list": [{"name": "toe", "stress_factor": 1.2}]}
    found = case(MORROW, block(100) | {"temperature": "200 degC"}, law, locations=locations)
    assert outputs(found)["life", None] == close(basquin(300 / (1 - 150 / 900)), 1e-9)


def test_a_random_strength_under_gerber():
    """Failure by n cycles is a strength below mean / √(1 − amplitude / allowed amplitude)."""
    correction = GERBER | {"ultimate_strength": normal("500 MPa", "40 MPa")}
    critical = 250 / math.sqrt(1 - 200 / (900 * 2e4**-0.1))
    for loading in (block(250), record([50, 450])):
        (row,) = probabilities(case(correction, loading), "auto")
        assert (row["pf"], row["status"]) == (close(norm.cdf(critical, 500, 40), 1e-3), "ok")


def test_morrow_shares_a_random_coefficient_with_the_law():
    law = BASQUIN | {"strength_coefficient": normal("900 MPa", "50 MPa")}
    (row,) = probabilities(case(MORROW, block(200), law), "auto")
    expected = norm.cdf(200 + 200 * 2e4**0.1, 900, 50)
    assert (row["pf"], row["status"]) == (close(expected, 1e-3), "ok")


@pytest.mark.parametrize("correction", [GOODMAN, GERBER])
def test_a_small_cycle_of_a_record_whose_mean_may_reach_the_strength(correction):
    """The large cycle does the damage at the median strength, but the small one decides failure."""
    correction = correction | {"ultimate_strength": normal("500 MPa", "30 MPa")}
    (row,) = probabilities(case(correction, record([-150, 380.1, 379.9, 380.1]), at=[100]), "auto")
    assert row["pf"] == close(norm.cdf(380, 500, 30), 0.02)  # it also fails just short of that


def test_morrow_on_a_long_strain_record_with_temperatures(tmp_path):
    rng = np.random.default_rng(5)
    tops, means = rng.uniform(0.003, 0.008, 1200), rng.uniform(-100, 200, 1200)
    # Each cycle starts from no strain, and ends there again before its stress moves on.
    rows = [
        f"{strain},{mean + swing},{celsius}"
        for top, mean, celsius in zip(tops, means, rng.uniform(100, 300, 1200), strict=True)
        for strain, swing in [(0, -300), (top, 300), (1e-12, -300)]
    ]
    (tmp_path / "record.csv").write_text("\n".join(["e,s,T", *rows]))
    columns = {"strain": {"column": "e"}, "stress": {"column": "s", "unit": "MPa"}}
    columns |= {"temperature": {"column": "T", "unit": "degC"}}
    history = {"file": str(tmp_path / "record.csv"), "columns": columns, "repeat": True}
    found = case(MORROW, {"history": history}, STRAIN_LIFE)
    table = [{"temperature": f"{celsius} degC", "value": "200 GPa"} for celsius in (0, 400)]
    found["material"]["elastic_modulus"] = {"by_temperature": table}
    damage = sum(1 / morrow_strain_life(*cycle) for cycle in zip(tops, means, strict=True))
    assert outputs(found)["life", None] == close(1200 / damage, 0.02)


@pytest.mark.parametrize(
    ("correction", "loading", "law"),
    [
        (GOODMAN, block(500), BASQUIN),
        (GERBER, block(600), BASQUIN),
        (GERBER, record([590, 610]), BASQUIN),
        (MORROW, block(900), BASQUIN),
        (MORROW, block(950, strain_range=0.002), STRAIN_LIFE),
        (MORROW, block(normal("700 MPa", "100 MPa"), strain_range=0.004), STRAIN_LIFE),
        (MORROW, record([900, 1000], [0, 0.002]), STRAIN_LIFE),
    ],
)
def test_a_mean_at_the_strength_is_never_ok(correction, loading, law):
    analysis = analyse(case(correction, loading, law), "monte_carlo", samples=2000, seed=1)
    assert analysis["tables"]["probability"][0]["status"] == "warning"
    assert "mean stress at or above the strength" in " ".join(analysis["notes"])


@pytest.mark.parametrize(
    ("correction", "law", "words"),
    [
        (GERBER, STRAIN_LIFE, "does not apply"),
        (
            MORROW,
            {"type": "basquin", "reference_stress": "90 MPa", "reference_life": 2e6, "m": 3},
            "lacks a strength",
        ),
        (
            MORROW | {"strength_coefficient": "1 GPa", "true_fracture_strength": "1 GPa"},
            BASQUIN,
            "one too many",
        ),
    ],
)
def test_a_correction_that_does_not_fit_is_refused(correction, law, words):
    (error,) = errors(case(correction, block(100), law))
    assert words in error.headline
