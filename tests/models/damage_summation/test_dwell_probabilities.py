"""Random inputs, locations and evidence in a case with a dwell."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from support.dwell_oracle import POWER_LAW_LIFE, TABLE_LIFE, Cycle, dwell_case, norton
from support.helpers import (
    analyse,
    assert_estimates,
    close,
    load,
    lognormal,
    normal,
    outputs,
    probabilities,
    shipped,
)
from support.location_cases import any_fails

SCATTER = 0.5
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
BY_TIME = {"creep_life": POWER_LAW_LIFE | {"factor": lognormal(0, SCATTER)}}
RANDOM_LOAD = {"elastic_stress_range": lognormal(np.log(500), 0.1, "MPa"), "primary_stress": None}


def beta(dwelt, cycles):
    """Under the linear envelope, with a lognormal factor on the creep life alone."""
    return np.log((1 - cycles * dwelt.fatigue) / (cycles * dwelt.time_fraction)) / SCATTER


@cache
def at_each_load():
    return [Cycle(elastic_range=500 * np.exp(0.1 * z), primary=0).solve() for z in NODES]


def chances(cycles):
    return norm.sf([beta(each, cycles) for each in at_each_load()])


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("integration", {}),
        ("monte_carlo", {"samples": 400_000, "seed": 1}),
        ("form", {}),
        ("sorm", {}),
        ("auto", {}),
        ("subset", {"seed": 1}),
    ],
)
def test_each_method_with_a_random_load_and_life(method, options):
    rows = probabilities(dwell_case(RANDOM_LOAD, BY_TIME, at=["1500 h"]), method, **options)
    assert_estimates(rows, [WEIGHTS @ chances(3)])


def everything_random(material):
    def about(median, unit=None, log_std=0.05):
        return lognormal(np.log(median), log_std, unit)

    block = {
        "elastic_stress_range": about(500, "MPa"),
        "dwell": about(300, "h"),
        "elastic_follow_up": about(3),
        "primary_stress": about(130, "MPa"),
        "triaxiality": about(0.5),
        "count": about(1),
    }
    constants = {
        "elastic_modulus": about(150e3, "MPa"),
        "cyclic_hardening": {"H": about(800, "MPa"), "M": about(5)},
        "creep_strain": norton(about(1e-23, None, 0.5), about(8, None, 0.005)),
        "creep_ductility": {
            "lower_shelf": about(0.05),
            "upper_shelf": about(0.3),
            "knee_rate": about(1e-6, "/ h"),
            "slope": about(0.5),
        },
    }
    return dwell_case(block, constants | material)


@pytest.mark.parametrize("material", [{}, BY_TIME, {"creep_life": TABLE_LIFE}])
def test_with_every_input_random_the_margin_is_still_plain_arithmetic(material):
    """A margin without a routine is sampled by the compiled interpreter."""
    event = load(everything_random(material)).problem.event("failure", 5000.0)
    assert event.trace.is_transparent
    assert event.trace.dimension >= 10


@pytest.mark.verify
def test_compiled_samples_with_every_input_random_agree_with_integration():
    case = everything_random({}) | {"at": ["20000 h"]}
    (exact,) = probabilities(case, "integration")
    rows = probabilities(case, "monte_carlo", samples=200_000, seed=2)
    assert_estimates([exact, *rows], [exact["pf"]] * 2)


def test_a_random_exponent_may_pass_through_one():
    """The creep strain rises with n, so its limit is passed in exactly half of the samples."""
    material = {"creep_strain": norton(1e-8, normal(1, 0.05))}
    limit = Cycle(a=1e-8, n=1, primary=0).solve().creep_strain
    states = {"strain": {"output": "block_1.dwell_creep_strain", "above": float(limit)}}
    case = dwell_case({"primary_stress": None}, material, limit_states=states)
    for method in ("integration", "form"):
        (row,) = probabilities(case, method, limit_states=["strain"])
        assert (row["pf"], row["status"]) == (close(0.5, 1e-5), "ok")


@pytest.mark.verify
def test_survival_and_the_life_at_a_probability():
    case = dwell_case(RANDOM_LOAD, BY_TIME, at=["2500 h"])
    tables = analyse(case, "integration", survived="1500 h", life_at=[0.01])["tables"]

    def conditional(cycles):
        return WEIGHTS @ (chances(cycles) - chances(3)) / (1 - WEIGHTS @ chances(3))

    assert_estimates(tables["probability"], [conditional(5)], bias=1e-6)
    life = 500 * brentq(lambda cycles: conditional(cycles) - 0.01, 3, 10)
    assert_estimates(tables["life"], [life], "life", bias=1e-6)


def test_survival_with_one_random_factor():
    first, second = norm.sf([beta(Cycle().solve(), cycles) for cycles in (3, 5)])
    rows = probabilities(dwell_case(None, BY_TIME, at=["2500 h"]), "integration", survived="1500 h")
    assert_estimates(rows, [(second - first) / (1 - first)], bias=1e-8)


def test_the_quadrature_is_long_enough_for_a_rare_deep_relaxation():
    """At median inputs the stress hardly falls, so that a few points would do there."""
    problem = load(
        dwell_case(
            {"primary_stress": None},
            {"creep_strain": norton(1e-9, 1, factor="fast"), "creep_life": POWER_LAW_LIFE},
            variables={"fast": lognormal(0, 1)},
        )
    ).problem
    creep = problem.model.outputs({"fast": np.float64(300.0)}, [500.0])[0].value
    assert creep == close(Cycle(a=3e-7, n=1, primary=0).solve().time_fraction, 1e-9)


@pytest.mark.verify
def test_a_measured_strain_range_updates_the_load():
    ranges = [Cycle(elastic_range=500 * np.exp(0.1 * z)).strain_range for z in NODES]
    posterior = WEIGHTS * norm.pdf(np.log(0.005), np.log(ranges), 0.2)
    reading = {"output": "block_1.local_strain_range", "measured": "0.5 %"}
    reading |= {"at": "0 h", "error": {"log_std": 0.2}}
    case = dwell_case(RANDOM_LOAD, BY_TIME, at=["1500 h"], inspections=[reading])
    assert_estimates(probabilities(case, "auto"), [posterior @ chances(3) / posterior.sum()])


def test_a_scatter_that_varies_along_the_relaxing_stress():
    """The expected value samples the whole process, on a grid of the closed-form relaxation."""
    start = Cycle().stress_range / 2
    tau = 3 / (7 * 150e3 * 1e-23 * start**7)
    edges = tau * np.expm1(np.linspace(0, np.log1p(500 / tau), 61))
    stress = start * np.sqrt((1 + edges[1:] / tau) * (1 + edges[:-1] / tau)) ** (-1 / 7)
    shares = np.diff(edges) * (stress / 100) ** 7
    dwelt = Cycle(primary=0).solve()
    values, vectors = np.linalg.eigh(np.exp(-(((stress[:, None] - stress) / 40) ** 2)))
    field = (vectors * np.sqrt(values.clip(0)))[:, -10:]
    deviations = 0.5 * field @ np.random.default_rng(1).standard_normal((10, 200_000))
    creep = dwelt.time_fraction * shares / shares.sum() @ np.exp(-deviations)
    expected = np.mean(7 * (creep + dwelt.fatigue) > 1)
    material = {"creep_life": TABLE_LIFE}
    material["creep_scatter"] = {"log_std": 0.5, "correlation_length": "40 MPa"}
    case = dwell_case({"primary_stress": None}, material, at=["3500 h"])
    rows = probabilities(case, "monte_carlo", samples=50_000, seed=1)
    assert_estimates(rows, [expected], bias=0.02)


def test_each_location_relaxes_from_its_own_stress():
    rate = norton(1e-23, 8, activation_temperature="40000 K", reference_temperature="850 K")
    hotter = 1e-23 * np.exp(40000 * (1 / 850 - 1 / 865))
    places = {
        "low": ({"stress_factor": 0.7}, Cycle().scaled(0.7)),
        "high": ({"stress_factor": 1.4}, Cycle().scaled(1.4)),
        "hot": ({"temperature_offset": "15 K"}, Cycle(a=hotter)),
        "soft": (
            {"stress_factor": 1.1, "set": {"material.cyclic_hardening.H": "600 MPa"}},
            Cycle(strength=600).scaled(1.1),
        ),
        "free": ({"set": {"loading.blocks.0.elastic_follow_up": 1.5}}, Cycle(follow_up=1.5)),
    }
    entries = [{"name": name, **entry} for name, (entry, _) in places.items()]
    locations = {"scatter": "shared", "list": entries}
    for material, kind in (({}, "exhaustion"), ({"creep_life": POWER_LAW_LIFE}, "time_fraction")):
        material = material | {"creep_strain": rate}
        found = outputs(dwell_case({"temperature": "850 K"}, material, locations=locations))
        for name, (_, cycle) in places.items():
            dwelt = cycle.solve()
            assert found[f"{name}.creep_damage", 500] == close(getattr(dwelt, kind), 1e-8)
            assert found[f"{name}.fatigue_damage", 500] == close(dwelt.fatigue, 1e-8)
            assert found[f"{name}.block_1.dwell_end_stress", None] == close(dwelt.end_stress, 1e-8)


def test_a_locations_strain_factor_acts_once_on_a_strain_range():
    entry = {"name": "a", "stress_factor": 1.1, "strain_factor": 1.5}
    block = {"elastic_stress_range": None, "strain_range": "0.4 %"}
    found = outputs(dwell_case(block, locations={"scatter": "shared", "list": [entry]}))
    dwelt = Cycle(strain=0.006, primary=143).solve()
    assert found["a.creep_damage", 500] == close(dwelt.exhaustion, 1e-8)
    assert found["a.fatigue_damage", 500] == close(dwelt.fatigue, 1e-8)


@pytest.mark.verify
@pytest.mark.parametrize("count", [30, 3000])
def test_a_table_of_locations(tmp_path, count):
    rng = np.random.default_rng(count)
    factors, follow_ups = rng.uniform(0.7, 1.05, count), rng.uniform(1, 3, count)
    lines = [f"n{i},{k},{z}" for i, (k, z) in enumerate(zip(factors, follow_ups, strict=True))]
    (tmp_path / "nodes.csv").write_text("\n".join(["node,k,z", *lines]))
    names = {"name": "node", "stress_factor": "k", "loading.blocks.0.elastic_follow_up": "z"}
    table = {"file": str(tmp_path / "nodes.csv")}
    table["columns"] = {key: {"column": column} for key, column in names.items()}
    locations = {"scatter": "independent", "table": table}
    rows = probabilities(dwell_case(None, BY_TIME, locations=locations, at=["1000 h"]), "auto")
    pairs = zip(factors, follow_ups, strict=True)
    betas = np.array([beta(replace(Cycle().scaled(k), follow_up=z).solve(), 2) for k, z in pairs])
    expected = {f"n{i}": norm.sf(each) for i, each in enumerate(betas)}
    expected["failure"] = any_fails(betas, 0.0)
    assert len(rows) == count + 1
    assert_estimates(rows, [expected[row["limit_state"]] for row in rows], bias=1e-6)


def test_a_weak_heat_may_creep_faster_and_rupture_sooner():
    """One variable multiplies the creep rate and divides the life."""
    case = dwell_case(
        {"primary_stress": None},
        {
            "creep_strain": shipped("dwell_cycle")["material"]["creep_strain"] | {"factor": "weak"},
            "creep_life": TABLE_LIFE | {"factor": {"formula": "1 / weak"}},
        },
        variables={"weak": lognormal(0, 0.6)},
        at=["4000 h"],
    )

    def excess(z):
        dwelt = Cycle(a=1e-23 * np.exp(0.6 * z), primary=0).solve()
        return 8 * (dwelt.time_fraction * np.exp(0.6 * z) + dwelt.fatigue) - 1

    assert_estimates(probabilities(case, "integration"), [norm.sf(brentq(excess, 0, 6))], bias=1e-7)
