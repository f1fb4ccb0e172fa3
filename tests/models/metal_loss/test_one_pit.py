"""One pit: its outputs, its ways to fail, and what is refused."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cfcli.laws.bulging import folias_factor, folias_length_parameter

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    errors,
    lognormal,
    normal,
    outputs,
    probabilities,
)
from support.pit_oracle import (
    PITS,
    YEAR,
    b31g,
    chance,
    chance_of_depth,
    dnv,
    failure_depth,
    one_pit,
    stepped,
)

DNV = {"procedure": {"burst": "dnv_rp_f101"}, "material": {"ultimate_strength": "460 MPa"}}
MODES = ["leak", "large_leak", "rupture"]


def fixed(depth=3.0, length=400, rates=(0.15, 0), **changes):
    """A pit of the shipped pipe in which nothing is random."""
    case = one_pit(variables={}, at=["0 yr", "4 yr"])
    case["geometry"] |= {"depth": f"{depth} mm", "length": f"{length} mm"}
    case["corrosion"] = {"depth_rate": f"{rates[0]} mm/yr", "length_rate": f"{rates[1]} mm/yr"}
    return case | changes


def test_the_oracle_has_the_failure_depths_of_the_reference():
    assert [failure_depth(pit[2]) for pit in PITS] == close([6.4, 4.40388, 5.73431], 2e-6)


def test_the_bulging_factor_is_inverted_on_both_branches():
    z = np.array([0, 0.3, 20, 50, 51, 400])
    assert folias_length_parameter(folias_factor(z)) == pytest.approx(z)
    assert folias_length_parameter(np.array([0.5, 4.895])) == pytest.approx([0, 50])


@pytest.mark.parametrize(("changes", "formula"), [({}, b31g), (DNV, dnv)])
@pytest.mark.parametrize(("length", "rates"), [(400, (0.15, 0)), (440, (0.1, 9)), (90, (0, 30))])
def test_outputs(changes, formula, length, rates):
    found = outputs(fixed(4, length, rates, **changes))
    depth, long = 4 + 4 * rates[0], length + 4 * rates[1]
    names = ("depth", "relative_depth", "remaining_wall", "length", "burst_pressure")
    expected = [depth, depth / 8, 8 - depth, long, formula(depth, long)]
    assert [found[name, 4] for name in names] == close(expected, 1e-12)
    life = brentq(
        lambda t: formula(4 + rates[0] * t, length + rates[1] * t) - 8, 0, 25 if rates[0] else 1e3
    )
    assert found["life", None] == close(YEAR * life, 1e-8)


def test_a_short_pit_leaks_and_one_that_does_not_grow_never_fails():
    assert outputs(fixed(4, 30))["life", None] == close(YEAR * 2.4 / 0.15, 1e-12)
    assert outputs(fixed(1, 30, (0, 0)))["life", None] is None
    assert outputs(fixed(1, 30, (0, 50)))["life", None] is None
    assert outputs(fixed(5, 400, (0, 0)))["life", None] == 0


def test_the_flow_stress_follows_from_yield_and_the_model_error_multiplies():
    case = fixed(material={"yield_strength": "359 MPa"}, procedure={"model_error": 1.2})
    assert outputs(case)["burst_pressure", 0] == close(1.2 * b31g(3, 400), 1e-12)


def test_inches_and_psi():
    inch, psi = 25.4, 6894.757293168e-6
    sizes = {"outer_diameter": "20 in", "thickness": f"{8 / inch} in", "length": f"{400 / inch} in"}
    case = one_pit(
        variables={},
        geometry=sizes | {"depth": normal(f"{3 / inch} in", f"{0.4 / inch} in")},
        corrosion={"depth_rate": lognormal(np.log(0.15 / inch), 0.4, "in/yr")},
        material={"flow_stress": f"{0.428 / psi} ksi"},
        loading={"pressure": f"{8 / psi} psi"},
    )
    rows = probabilities(case, "integration", limit_states=["burst"], tolerance=1e-3)
    assert_estimates(rows, [2.35373e-2, 0.398383])


@pytest.mark.verify
def test_the_ways_to_fail_of_a_pit_that_lengthens_agree_with_stepping():
    """`monte_carlo` counts by the lives, and `importance_sampling` by the margins."""
    z = np.random.default_rng(2).standard_normal((3, 20_000))
    rates = 0.15 * np.exp(0.4 * z[1]), 5 * np.exp(0.6 * z[2])
    ending = stepped(4.2 + 0.4 * z[0], 50, *rates, 8, 12, steps=200)
    corrosion = {"depth_rate": "rate", "length_rate": lognormal(np.log(5), 0.6, "mm/yr")}
    case = one_pit(("P1", 4.2, 50), corrosion=corrosion, at=["12 yr"])
    shares = [np.mean(ending == name) for name in MODES]
    assert min(shares) > 0.03
    for method, options in (
        ("monte_carlo", {"samples": 30_000}),
        ("importance_sampling", {"target_cov": 0.03}),
    ):
        rows = probabilities(case, method, seed=1, limit_states=MODES, **options)
        assert_estimates(rows, shares, bias=0.08)


def test_a_random_pressure_divides_the_failures_between_leak_and_burst():
    case = one_pit(("P", 4.2, 70), loading={"pressure": normal("8 MPa", "1 MPa")}, at=["8 yr"])
    # It leaks at 6.4 mm under any pressure that the pit still holds at that depth.
    leak = norm.cdf(b31g(6.4, 70), 8, 1) * chance_of_depth(4.2, 6.4, 8)
    z = np.linspace(-7, 7, 141)
    whole = norm.pdf(z) @ [chance(("P", 4.2, 70), 8, 8 + k) for k in z] / 10
    assert_estimates(probabilities(case, "auto", tolerance=0.02), [whole, leak, whole - leak])


def test_depths_beyond_either_face_of_the_wall_are_handled_without_a_warning():
    case = one_pit(("P", 0.2, 30), at=["0 yr", "25 yr"])
    case["variables"]["sizing_error"]["std"] = "3 mm"
    result = analyse(case, "monte_carlo", samples=1e5, seed=1, limit_states=["leak"])
    z = np.linspace(-8, 8, 4001)
    needed = 6.4 - 25 * 0.15 * np.exp(0.4 * z)
    late = norm.pdf(z) @ np.where(needed > 0, norm.sf(needed, 0.2, 3), 1) * 0.004
    assert_estimates(result["tables"]["probability"], [norm.sf(6.4, 0.2, 3), late])
    depths = [row for row in result["tables"]["statistics"] if row["output"] == "depth"]
    assert (depths[0]["q05"], depths[1]["q95"]) == (0, close(8, 1e-12))


def test_limits_on_outputs():
    limits = {
        "weak": {"output": "burst_pressure", "below": "8 MPa"},
        "thin": {"output": "remaining_wall", "below": "3 mm"},
        "short": {"output": "life", "below": "8 yr"},
    }
    case = one_pit(limit_states=limits, at=["8 yr"])
    rows = probabilities(case, "importance_sampling", seed=1, limit_states=list(limits))
    assert_estimates(rows, [0.398383, chance_of_depth(3, 5, 8), 0.398383])


def test_survival_and_a_sweep():
    case = one_pit(at=["8 yr"], sweep={"loading.pressure": ["7 MPa", "8 MPa"]})
    rows = probabilities(case, "auto", survived="3 yr", limit_states=["burst"], tolerance=0.03)
    pairs = ([chance(PITS[1], years, pressure) for years in (3, 8)] for pressure in (7, 8))
    assert_estimates(rows, [(late - early) / (1 - early) for early, late in pairs])


def test_a_formula_beyond_its_range_is_reported_only_where_it_is_used():
    def codes(pit, **procedure):
        case = one_pit(pit, at=["8 yr"], procedure=procedure)
        case["material"]["ultimate_strength"] = "460 MPa"
        (row,) = probabilities(case, "monte_carlo", samples=1e5, seed=1, limit_states=["failure"])
        return row["note_codes"]

    assert codes(PITS[0], leak_depth="85 %") == "out_of_range"
    assert codes(PITS[1], leak_depth="100 %") == ""  # It bursts at 55% of the wall.
    assert codes(PITS[0], leak_depth="85 %", burst="dnv_rp_f101") == ""
    rows = analyse(fixed(6.3, 30), "deterministic")["tables"]["outputs"]
    assert [(r["output"], r["at"]) for r in rows if r["status"] != "ok"] == [("burst_pressure", 4)]


@pytest.mark.parametrize(
    ("section", "changes", "words"),
    [
        ("geometry", {"depth": "8.1 mm"}, "geometry.depth is not less than the thickness"),
        ("geometry", {"depth": "-1 mm"}, "geometry.depth is negative"),
        ("geometry", {"length": "-1 mm"}, "geometry.length is negative"),
        ("geometry", {"thickness": "260 mm"}, "geometry.thickness is not less than the radius"),
        ("corrosion", {"depth_rate": "0.1 mm"}, "corrosion.depth_rate"),
        ("corrosion", {"length_rate": "-1 mm/yr"}, "corrosion.length_rate"),
        ("material", {"flow_stress": None}, 'material lacks "flow_stress"'),
        ("material", {"yield_strength": "450 MPa"}, "material.flow_stress is below yield_strength"),
        (
            "material",
            {"flow_stress": None, "yield_strength": "450 MPa", "ultimate_strength": "400 MPa"},
            "material.ultimate_strength is below yield_strength",
        ),
        ("procedure", {"burst": "dnv_rp_f101"}, 'material lacks "ultimate_strength"'),
        ("procedure", {"leak_depth": 80}, "procedure.leak_depth"),
        ("procedure", {"model_error": 0}, "procedure.model_error"),
        ("loading", {"pressure": "-1 MPa"}, "loading.pressure"),
        ("loading", {"pressure": None, "history": {"file": "a.csv"}}, "history does not apply"),
        ("loading", {"pressure": None, "past": {}, "future": {}}, "past does not apply"),
    ],
)
def test_bad_input_names_its_field(section, changes, words):
    case = fixed()
    case[section] = {k: v for k, v in (case[section] | changes).items() if v is not None}
    (error,) = errors(case)
    assert words in error.headline
