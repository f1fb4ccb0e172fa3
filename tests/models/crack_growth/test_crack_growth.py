"""The crack_growth model against closed forms. In a wide plate, K = S √(πa)."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from support.crack_cases import (
    CREEP,
    LIFE,
    WIDE,
    crack,
    cycles,
    depth_after,
    hold,
)
from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    errors,
    load,
    lognormal,
    outputs,
    probabilities,
    run,
    shipped,
)


def life(case):
    return outputs(case)["life", None]


def test_paris_law():
    found = outputs(crack(at=[1e5, 2e5, 1e6]))
    assert found["life", None] == close(LIFE, 1e-5)
    assert [found["depth", n] for n in (1e5, 2e5)] == close(
        [depth_after(1e5), depth_after(2e5)], 1e-5
    )
    assert found["k", 1e5] == close(100 * math.sqrt(math.pi * depth_after(1e5) / 1000), 1e-5)
    assert found["depth", 1e6] is None


def test_the_units_of_a_law_change_nothing():
    in_metres = {"C": 1e-15 * 1000**1.5, "units": {"growth": "m/cycle", "K": "MPa√m"}}
    assert life(crack(law=in_metres)) == close(LIFE, 1e-5)


def test_a_table_is_exact_where_k_goes_as_the_root_of_depth():
    table = [
        {"depth": f"{a} mm", "K": f"{50 * math.sqrt(math.pi * a)} MPa*mm^0.5"} for a in (1, 4, 30)
    ]
    geometry = {"type": "custom", "depth": "1 mm", "limit": "25 mm", "table": table}
    case = crack(geometry=geometry | {"table_load": {"membrane": "50 MPa"}})
    assert life(case) == close(LIFE, 1e-5)


def test_a_residual_stress_in_a_formula_raises_the_ratio_and_not_the_range():
    geometry = WIDE | {"K": {"formula": "(membrane + 100 MPa) * sqrt(pi * depth)"}}
    walker = {"measured_at_ratio": 0, "walker_exponent": 0.6}
    assert life(crack(geometry=geometry)) == close(LIFE, 1e-5)
    assert life(crack(geometry=geometry, law=walker)) == close(LIFE * 0.5 ** (0.4 * 3), 1e-5)


@pytest.mark.parametrize(("m", "c"), [(2, 1e-12 * 400), (5, 1e-12 / 400**2)])
def test_two_stages_meet_where_their_lines_cross(m, c):
    def time(a):
        k = 100 * math.sqrt(math.pi * a)
        return 1 / (1e-12 * k**3 if k < 400 else c * k**m)

    expected = quad(time, 1, 25, points=[16 / math.pi])[0]
    assert life(crack(law={"second_stage": {"C": c, "m": m}})) == close(expected, 1e-4)


@pytest.mark.parametrize(("closure", "span"), [("none", 2.0), ("r5", 1.5)])
def test_closure(closure, span):
    case = crack(cycles(ratio=-1), procedure={"closure": closure})
    assert life(case) == close(LIFE / span**3, 1e-5)


def test_the_threshold_follows_the_walker_correction():
    law = {"threshold": "100 MPa*mm^0.5", "measured_at_ratio": 0}  # ΔK is 88.6, or 125 corrected
    assert life(crack(cycles(ratio=0.5), law=law | {"walker_exponent": 1})) is None
    found = life(crack(cycles(ratio=0.5), law=law | {"walker_exponent": 0.5}))
    assert found == close(LIFE * 2**1.5, 1e-5)


def test_a_law_at_another_ratio_is_doubted():
    result = analyse(crack(cycles(ratio=0.5), law={"measured_at_ratio": -1}), "deterministic")
    assert result["status"] == "warning"
    assert "tenfold" in result["tables"]["outputs"][-1]["note"]


def test_the_ratio_that_is_doubted_is_that_of_k():
    geometry = WIDE | {"K": {"formula": "(membrane + 100 MPa) * sqrt(pi * depth)"}}
    for ratio, status in [(0, "warning"), (0.5, "ok")]:  # K swings between half and all
        case = crack(geometry=geometry, law={"measured_at_ratio": ratio})
        assert analyse(case, "deterministic")["status"] == status


@pytest.mark.parametrize(("flow", "pf"), [("290 MPa", 1), ("310 MPa", 0)])
def test_a_ligament_collapses_at_the_compressive_end_of_a_cycle(flow, pf):
    strip = {"type": "centre_crack", "width": "1e4 mm", "half_length": "1 mm"}
    case = crack(cycles(ratio=-3), material={"flow_stress": flow}, geometry=strip, at=[10])
    case["procedure"] = {"closure": "r5"}
    assert column(probabilities(case, "auto", limit_states=["collapse"]), "pf") == [pf]


def test_a_formula_for_k_that_ignores_the_growth_is_doubted():
    geometry = WIDE | {"depth": "a", "K": {"formula": "membrane * sqrt(pi * a)"}}
    result = analyse(crack(geometry=geometry, variables={"a": "1 mm"}), "deterministic")
    assert result["status"] == "warning"
    assert "does not use depth" in result["tables"]["outputs"][-1]["note"]


def test_a_crack_arrests_where_k_falls_to_the_threshold():
    geometry = WIDE | {"K": {"formula": "membrane * (2 mm) / sqrt(depth)"}}
    found = outputs(crack(geometry=geometry, law={"threshold": "100 MPa*mm^0.5"}))
    assert found["life", None] is None
    assert found["final_depth", None] == close(4, 1e-4)


def test_a_tip_is_dragged_along_the_threshold():
    """Under bending the deepest point stalls, and moves on only as the crack gets longer."""
    sizes = {"thickness": "10 mm", "width": "2000 mm", "depth": "6 mm", "half_length": "12 mm"}
    block = {"type": "cycles", "bending": "100 MPa", "ratio": 0}
    case = crack(block, law={"threshold": "170 MPa*mm^0.5"}, at=[4e5, 6e5])
    found = outputs(case | {"geometry": {"type": "plate_surface_crack"} | sizes})
    assert found["depth", 6e5] > 1.02 * found["depth", 4e5]
    assert [found["k_deepest", n] for n in (4e5, 6e5)] == close([170 / 1000**0.5] * 2, 1e-3)


def test_edge_crack_under_bending_against_another_fit():
    """Brown and Srawley's polynomial, which holds up to a/b = 0.6."""
    for share in (0.1, 0.3, 0.5):
        geometry = {"type": "edge_crack", "width": "10 mm", "depth": f"{10 * share} mm"}
        block = {"type": "cycles", "bending": "100 MPa", "ratio": 0}
        found = outputs(crack(block, geometry=geometry, at=[0]))
        shape = np.polyval([14.0, -13.08, 7.33, -1.40, 1.122], share)
        assert found["k", 0] == close(100 * shape * math.sqrt(math.pi * share / 100), 0.025)
        assert found["reference_stress", 0] == close(100 / 1.5 / (1 - share) ** 2, 1e-9)


def creep_depth(hours, doubled=0.0, prior=0.0):
    """da/dt = A (φ B S^4 t^(φ−1) · π S a)^q, with φ = 0.5."""
    clock = (hours + prior) ** 0.6 - prior**0.6
    clock += max(min(doubled, hours + prior) ** 0.6 - prior**0.6, 0)
    return (1 + 0.2 * 0.01 * (0.5e-14 * 100**5 * math.pi) ** 0.8 * clock / 0.6) ** 5


@pytest.mark.parametrize("prior", [0, 1e5, 1e6])
@pytest.mark.parametrize("doubles", [False, True])
def test_primary_creep_redistribution_and_prior_service(prior, doubles):
    case = crack(
        hold(), material=CREEP, loading={"prior_service": f"{prior} h"}, at=["1e5 h", "1e6 h"]
    )
    found = outputs(case | {"procedure": {"double_before_redistribution": doubles}})
    doubled = doubles * (100 / 150e3 / 1e-6) ** 2
    for age in (1e5, 1e6):
        assert found["depth", age] - 1 == close(creep_depth(age, doubled, prior) - 1, 1e-4)


def test_idle_time_in_a_period_does_not_run_the_creep_clock():
    case = crack(hold(duration="6 h"), material=CREEP, loading={"period": "1 day"})
    found = outputs(case | {"at": ["3 h", "20 h", "1200027 h"]})
    for age, hours in [(3, 3), (20, 6), (1200027, 300009)]:
        assert found["depth", age] == close(creep_depth(hours, 444444.4), 1e-5)


def test_untimed_cycles_fill_their_period_in_order():
    blocks = cycles(count=300), cycles(200, count=100)
    case = crack(*blocks, loading={"period": "400 h"}, at=["350 h", "40000 h"])
    found = outputs(case)
    assert found["depth", 350] == close(depth_after(300 + 50 * 8), 1e-6)
    assert found["depth", 40000] == close(depth_after(110000), 1e-5)
    periods, rest = divmod(LIFE, 1100)
    assert found["life", None] == close(
        400 * periods + min(rest, 300) + max(rest - 300, 0) / 8, 1e-5
    )


def test_a_billion_periods():
    case = crack(cycles(5, count=1), cycles(5, count=1), loading={"period": "1 s"})
    assert life(case) == close(LIFE * 8000 / 2 / 3600, 1e-5)


def test_constants_by_temperature_are_interpolated_in_their_logarithm():
    table = [
        {"temperature": "400 degC", "value": 1e-12},
        {"temperature": "600 degC", "value": 1e-10},
    ]
    blocks = cycles(count=1e5, temperature="400 degC"), cycles(temperature="500 degC")
    case = crack(*blocks, law={"C": {"by_temperature": table}})
    assert life(case) == close(1e5 + (LIFE - 1e5) / 10, 1e-5)
    same = analyse(crack(*blocks), "deterministic")
    assert same["status"] == "warning"
    assert any("do not depend on temperature" in note for note in same["notes"])


RANDOM_C = {"C": lognormal(math.log(1e-12), 0.4)}
QUICK = {
    "monte_carlo": {"samples": 30_000, "seed": 1},
    "importance_sampling": {"seed": 1},
    "subset": {"samples": 3000, "seed": 1},
    "auto": {"tolerance": 0.03},
}


@pytest.mark.parametrize("method", [*QUICK, "integration", "form", "sorm", "fosm"])
@pytest.mark.verify_after(1)
def test_every_method(method):
    scatter = 0.02 if method == "fosm" else 0.4
    case = crack(
        law={"C": lognormal(math.log(1e-12), scatter)}, at=[LIFE * math.exp(-1.5 * scatter)]
    )
    case["limit_states"] = {"deep": {"output": "depth", "above": "24 mm"}}
    options = QUICK.get(method, {}) | {"life_at": [0.05], "limit_states": ["failure"]}
    tables = analyse(case, method, **options)["tables"]
    assert_estimates(tables["probability"], [norm.cdf(-1.5)], bias=1e-4)
    assert_estimates(tables["life"], [LIFE * math.exp(scatter * norm.ppf(0.05))], "life", 1e-4)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("method", ["form", "integration", "monte_carlo"])
def test_a_crack_that_is_through_has_failed_every_limit_state(method):
    limits = {
        "beyond": {"output": "depth", "above": "30 mm"},
        "k": {"output": "k", "below": "1 MPa*m^0.5"},
    }
    case = crack(law=RANDOM_C, at=[LIFE / 2], limit_states=limits)
    rows = probabilities(case, method, **QUICK.get(method, {}))
    assert column(rows, "pf") == close([norm.cdf(math.log(0.5) / 0.4)] * 4, 0.1)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_an_overload_fractures_the_crack_as_it_then_is(method):
    toughness = lognormal(math.log(1500), 0.2, "MPa*mm^0.5")
    blocks = cycles(count=1e5), cycles(300, count=1), cycles(10, count=10)
    case = crack(*blocks, material={"fracture_toughness": toughness})
    (row,) = probabilities(case, method, limit_states=["fracture"])
    k = 300 * math.sqrt(math.pi * depth_after(1e5 + 27))
    assert_estimates([row], [norm.cdf(math.log(k / 1500) / 0.2)], bias=1e-4)


def test_a_rare_crack_above_the_threshold_is_found():
    geometry = WIDE | {"depth": lognormal(0, 0.2, "mm")}
    threshold = f"{100 * math.sqrt(math.pi * math.e)} MPa*mm^0.5"
    case = crack(geometry=geometry, law=RANDOM_C | {"threshold": threshold}, at=[1e9])
    assert_estimates(
        probabilities(case, "auto", limit_states=["failure"]), [norm.cdf(-5)], bias=1e-3
    )


@pytest.mark.verify
def test_collapse_and_rupture_have_lives_of_their_own():
    law = {"type": "table", "levels": [{"stress": "100 MPa", "life": lognormal(12, 0.5, "h")}]}
    flow = lognormal(math.log(150), 0.1, "MPa")
    case = crack(hold(), material=CREEP | {"creep_life": law, "flow_stress": flow}, at=["3e4 h"])
    rupture, collapse = norm.cdf((math.log(3e4) - 12) / 0.5), norm.cdf(math.log(2 / 3) / 0.1)
    rows = probabilities(case, "integration", limit_states=["failure", "collapse", "creep_rupture"])
    assert_estimates(rows, [1 - (1 - rupture) * (1 - collapse), collapse, rupture], bias=1e-4)
    assert outputs(case, inputs="median")["life", None] == close(math.exp(12), 1e-5)


def test_k_that_has_peaked_counts_at_its_peak():
    formula = "membrane * sqrt(pi * depth) * exp(-depth / (10 mm))"  # highest at 5 mm
    limit = lognormal(math.log(300), 0.1, "MPa*mm^0.5")
    case = crack(geometry=WIDE | {"K": {"formula": formula}}, at=[2e6])
    case["limit_states"] = {"high": {"output": "k", "above": limit}}
    assert 10 < outputs(case)["depth", 2e6] < 25
    peak = 100 * math.sqrt(5 * math.pi) * math.exp(-0.5)
    rows = probabilities(case, "integration", limit_states=["high"])
    assert_estimates(rows, [norm.cdf(math.log(peak / 300) / 0.1)], bias=1e-3)


@pytest.mark.verify
def test_a_formula_that_is_undefined_on_the_way_is_not_safe():
    geometry = WIDE | {
        "K": {"formula": "membrane * sqrt(pi * depth) * (1 + sqrt(1 - depth / (9 mm)))"}
    }
    assert analyse(crack(geometry=geometry), "deterministic")["status"] == "failed"
    (row,) = probabilities(
        crack(geometry=geometry, law=RANDOM_C, at=[2e4]),
        "monte_carlo",
        limit_states=["failure"],
        samples=2000,
        seed=1,
    )
    assert row["status"] != "ok"


def test_growth_curve_histogram_and_samples():
    case = crack(law=RANDOM_C, at=[5e4])
    curve = analyse(case, "deterministic", inputs="median")["tables"]["growth"]
    assert column(curve, "depth") == close([depth_after(n) for n in column(curve, "cycles")], 1e-4)
    assert (curve[0]["at"], curve[-1]["at"]) == (0, close(LIFE, 1e-5))
    tables = analyse(case, "monte_carlo", samples=20_000, seed=1, keep_samples=50)["tables"]
    bins = [row for row in tables["histogram"] if row["output"] == "life"]
    expected = norm.cdf(np.log(np.array(column(bins, "upper")) / LIFE) / 0.4)
    assert column(bins, "cdf") == pytest.approx(expected, abs=0.01)
    assert sum(column(bins, "share")) == pytest.approx(0.998, abs=2e-4)
    rates = column(tables["samples"], "material.fatigue_growth.C")
    assert column(tables["samples"], "life [cycles]") == close(
        [LIFE * 1e-12 / c for c in rates], 1e-5
    )
    assert len(rates) == 50


def test_workers_change_no_number():
    case = crack(law=RANDOM_C, at=[2e5]) | {
        "analyses": {"a": {"method": "monte_carlo"} | QUICK["monte_carlo"]}
    }
    assert run(case, 1)["a"]["tables"] == run(case, 2)["a"]["tables"]


def test_the_deep_crack_form_is_warned_of():
    rows = analyse(shipped("plate_crack", procedure={"closure": "r5"}), "deterministic")["tables"][
        "outputs"
    ]
    notes = {row["output"]: row["note"] for row in rows if row["status"] == "warning"}
    assert "deep-crack" in notes["rupture_life"]
    assert notes.keys().isdisjoint({"cf1.reference_stress", "cf4.depth"})


def changed(name, path, value):
    case = node = shipped(name)
    *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
    for key in parents:
        node = node[key]
    if value is None:
        del node[last]
    else:
        node[last] = value
    return case


@pytest.mark.parametrize(
    ("name", "path", "value", "headline"),
    [
        ("plate", "geometry.depth", "25 mm", "geometry.depth puts the crack through"),
        ("plate", "geometry.half_length_ratio", 30, "geometry.half_length_ratio puts the crack"),
        ("plate", "geometry.half_length", "3 mm", "geometry gives the half-length twice"),
        ("plate", "geometry.arm", None, 'geometry lacks "arm"'),
        ("plate", "loading.blocks.1.count", -5, "count is impossible"),
        ("plate", "loading.blocks.1.count", None, 'lacks "count"'),
        ("plate", "loading.blocks.1.name", "cf1", "name is taken"),
        ("plate", "loading.blocks.1.ratio", 1, "ratio is impossible"),
        ("plate", "loading.blocks.0.duration", "5 h", "duration is shorter than the dwells"),
        ("plate", "loading.period", "100 h", "loading.period is shorter than its blocks"),
        ("plate", "loading.temperature", None, 'lacks "temperature"'),
        ("plate", "material.fatigue_growth.units", None, 'material.fatigue_growth lacks "units"'),
        ("plate", "material.creep_strain", None, 'material lacks "creep_strain"'),
        ("plate", "procedure", None, 'lacks "procedure"'),
        ("plate", "limit_states.a1.output", "cf9.depth", "unknown output"),
        ("plate", "at", [100], "has no unit"),
        ("edge", "procedure.closure", None, 'procedure lacks "closure"'),
        ("edge", "geometry.depth", "7 mm", "geometry.depth puts the crack through"),
        ("edge", "material.yield_strength", None, 'material lacks "yield_strength"'),
        ("edge", "material.fatigue_growth.threshold", "10 MPa", "threshold has the wrong unit"),
        ("edge", "loading.blocks.0.membrane", None, "has no load"),
        ("edge", "loading.blocks.0.dwell", "1 h", 'material lacks "creep_growth"'),
        ("edge", "geometry", WIDE, "plastic_zone_factor does not apply"),
        ("edge", "geometry", WIDE | {"K": {"formula": "membrane"}}, "has the wrong dimension"),
        (
            "edge",
            "analyses.mean",
            {"method": "form", "at": [1], "limit_states": ["x"]},
            "unknown limit",
        ),
    ],
)
def test_bad_input_names_its_field(name, path, value, headline):
    found = errors(changed(f"{name}_crack", path, value))
    assert any(headline in error.headline for error in found), found


def test_a_margin_is_smooth_enough_for_second_differences():
    event = load(shipped("plate_crack", procedure={"closure": "r5"})).problem.event("a4", None)
    line = np.outer(
        np.random.default_rng(1).standard_normal(event.dimension), np.linspace(0, 0.3, 3001)
    )
    third = np.diff(event.margin(line), 3)
    assert np.abs(third).max() < 1e-8  # a jump of the integration's own error would be 1e-5


def test_a_block_of_no_cycles_never_acts():
    found = outputs(crack(cycles(count=1e5), cycles(900, count=0), at=[1e5]))
    assert found["k", 1e5] == close(100 * math.sqrt(math.pi * depth_after(1e5) / 1000), 1e-5)


def test_a_hold_without_a_load_is_a_rest():
    case = crack(hold(0, duration="1e5 h"), hold(), material=CREEP, at=["1.1e6 h"])
    assert outputs(case)["depth", 1.1e6] == close(creep_depth(1e6, 444444.4), 1e-5)
