"""A crack must not step over a peak or a dip of K, or a peak of the reference stress."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import analyse, assert_estimates, close, load, outputs, probabilities
from support.uneven_crack_oracle import TabulatedBlock, fault, grid_around, life_in_periods

START, LIMIT = 1.0, 20.0
PARIS = {"type": "paris", "C": 1e-12, "m": 3, "units": {"growth": "mm", "K": "MPa*mm^0.5"}}
CREEP = {
    "creep_growth": {"type": "c_star", "A": 0.01, "q": 0.8}
    | {"units": {"rate": "mm/h", "c_star": "N/mm/h"}},
    "creep_strain": {"type": "norton", "A": 1e-14, "m": 4}
    | {"units": {"stress": "MPa", "time": "h"}},
}
# Each shape of feature as a case writes it, and as the oracle computes it, from z.
Z = "((depth - centre) / width)"
SHAPES = {
    "bell": (f"exp(-{Z}^2)", lambda z: np.exp(-z * z)),
    "triangle": (f"max(0, 1 - abs({Z}))", lambda z: np.maximum(0, 1 - np.abs(z))),
    "rational": (f"1 / (1 + {Z}^8)", lambda z: 1 / (1 + z**8)),
    "two steps": (
        f"(tanh({Z} + 1) - tanh({Z} - 1)) / 2",
        lambda z: (np.tanh(z + 1) - np.tanh(z - 1)) / 2,
    ),
    "arch": (
        f"(cos({Z} * pi / 2) if abs({Z}) < 1 else 0)",
        lambda z: np.where(np.abs(z) < 1, np.cos(z * np.pi / 2), 0.0),
    ),
}


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def cycles(stress=100, **more):
    return {"type": "cycles", "membrane": f"{stress} MPa", "ratio": 0} | more


def feature_case(shape, decides, loading):
    """Return a case whose feature has a random place, width and height, and a random strength."""
    factor = f"(1 + height * {SHAPES[shape][0]})"
    in_stress = decides == "collapse"
    material = {
        "fracture": {"fracture_toughness": {"formula": "strength * 1 MPa * sqrt(1 mm)"}},
        "collapse": {"flow_stress": {"formula": "strength * 1 MPa"}},
        "arrest": {
            "fatigue_growth": PARIS | {"threshold": {"formula": "strength * 1 MPa * sqrt(1 mm)"}}
        },
    }[decides]
    creeps = any(block["type"] == "hold" for block in loading["blocks"])
    return {
        "format": 1,
        "model": "crack_growth",
        "variables": {
            "centre": uniform("2 mm", "18 mm"),
            "width": uniform("0.001 mm", "1 mm"),
            "height": uniform(-0.9, -0.01) if decides == "arrest" else uniform(0.01, 3),
            "strength": uniform(100, 1500),
        },
        "geometry": {
            "type": "custom",
            "depth": f"{START} mm",
            "limit": f"{LIMIT} mm",
            "K": {"formula": f"membrane * sqrt(pi * depth) * {1 if in_stress else factor}"},
            "reference_stress": {"formula": f"membrane * {factor if in_stress else 1}"},
        },
        "material": {"fatigue_growth": PARIS} | material | (CREEP if creeps else {}),
        "procedure": {"double_before_redistribution": False},
        "loading": loading,
        "analyses": {"typical": {"method": "deterministic"}},
    }


def random_features(shape, decides, count, rng):
    """Return inputs whose strength lies just above or just below the feature's extreme."""
    centre, width = rng.uniform(2, 18, count), 10 ** rng.uniform(-3, -0.3, count)
    top = SHAPES[shape][1](np.zeros(1))[0]
    height = -rng.uniform(0.1, 0.9, count) if decides == "arrest" else rng.uniform(0.02, 3, count)
    extreme = 100 * (1 + height * top) * (1 if decides == "collapse" else np.sqrt(np.pi * centre))
    strength = extreme * (1 + rng.choice([-1, 1], count) * 10 ** rng.uniform(-3, -1, count))
    if decides == "arrest":
        strength = np.minimum(strength, 170.0)  # The crack starts at K = 177, and must grow.
    return {"centre": centre, "width": width, "height": height, "strength": strength}


def oracle_life(shape, decides, loading, centre, width, height, strength):
    depths = grid_around(START, LIMIT, centre, width)
    factor = 1 + height * SHAPES[shape][1]((depths - centre) / width)
    blocks = []
    for block in loading["blocks"]:
        load = float(block["membrane"].split()[0])
        k = load * np.sqrt(np.pi * depths) * (1 if decides == "collapse" else factor)
        stress = load * (factor if decides == "collapse" else np.ones(depths.size))
        usage = {"fracture": k, "collapse": stress, "arrest": 0 * k}[decides] / strength
        if block["type"] == "hold":
            rates = 0.01 * (1e-14 * stress**3 * k * k) ** 0.8
            amount = float(block.get("duration", "inf").split()[0])
        else:
            rates = 1e-12 * k**3
            amount = block.get("count", math.inf)
        shortfall = strength * (decides == "arrest" and block["type"] == "cycles") - k
        blocks.append(TabulatedBlock(depths, rates, usage - 1, shortfall, amount))
    # In these loadings a period lasts as many hours as it has cycles and hours of hold.
    return life_in_periods(blocks, [1.0] * len(blocks), 100_000)[0]


LOADINGS = {
    "cycles": {"blocks": [cycles()]},
    "hold": {"blocks": [{"type": "hold", "membrane": "100 MPa"}]},
    "period": {"period": "1010 h", "blocks": [cycles(80, count=1000), cycles(count=10)]},
    "creep and cycles": {
        "period": "510 h",
        "blocks": [cycles(count=500), {"type": "hold", "membrane": "90 MPa", "duration": "10 h"}],
    },
}


def check_against_the_oracle(shape, decides, name, count):
    loading, rng = LOADINGS[name], np.random.default_rng(7)
    x = random_features(shape, decides, count, rng)
    failure = load(feature_case(shape, decides, loading)).problem.limit_states["failure"]
    expected = np.array(
        [oracle_life(shape, decides, loading, *each) for each in zip(*x.values(), strict=True)]
    )
    # Where one block drives the crack across the threshold of another, a period may be missed.
    slack = 1.5 * float(loading.get("period", "0").split()[0]) * (decides == "arrest")
    assert failure.life(x) == pytest.approx(expected, rel=1e-4, abs=slack)
    for age in np.quantile(expected[np.isfinite(expected)], [0.3, 0.9]) * 1.02:
        is_clear = np.abs(expected / age - 1) > 5e-3
        assert ((failure.margin(x, age) <= 0) == (expected <= age))[is_clear].all()


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("shape", "decides", "loading"),
    [
        ("arch", "fracture", "cycles"),
        ("triangle", "arrest", "cycles"),
        ("rational", "collapse", "hold"),
        ("two steps", "fracture", "hold"),
        ("bell", "fracture", "period"),
    ],
)
def test_features_of_random_place_and_width_match_a_fine_grid(shape, decides, loading):
    check_against_the_oracle(shape, decides, loading, 10)


@pytest.mark.verify
@pytest.mark.parametrize("loading", LOADINGS)
@pytest.mark.parametrize("decides", ["fracture", "collapse", "arrest"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_pairing_of_feature_and_loading_matches_a_fine_grid(shape, decides, loading):
    check_against_the_oracle(shape, decides, loading, 40)


def peak_of_the_fault():
    """Return the height of that case's peak of K, in MPa √m."""
    depths = np.linspace(10, 14, 400_001)
    return ((100 + 400 * np.exp(-((depths - 12) ** 2))) * np.sqrt(np.pi * depths / 1000)).max()


@pytest.mark.verify
@pytest.mark.parametrize(
    "method",
    [
        "form",
        pytest.param("integration", marks=pytest.mark.verify),
        *(pytest.param(m, marks=pytest.mark.verify) for m in ("sorm", "auto", "subset")),
        *(
            pytest.param(m, marks=pytest.mark.verify)
            for m in ("importance_sampling", "monte_carlo")
        ),
    ],
)
@pytest.mark.parametrize("name", ["peak-in-k", "dip-in-k"])
def test_methods_agree_that_the_extreme_of_k_decides(name, method):
    """By that age the crack has passed the peak; and any crack that passes the dip is through."""
    scores = {
        "peak-in-k": math.log(peak_of_the_fault() / 120) / 0.15,
        "dip-in-k": math.log(7 / 9) / 0.1,
    }
    truth = norm.cdf(scores[name])
    options = {"monte_carlo": {"samples": 100_000, "seed": 1}}.get(method, {})
    rows = probabilities(fault(name), method, limit_states=["failure"], **options)
    assert_estimates(rows, [truth])
    if method in ("integration", "form", "sorm"):
        assert rows[0]["pf"] == close(truth, 1e-4)


@pytest.mark.verify
def test_a_random_place_of_the_peak_against_its_closed_form():
    """The peak is so narrow that K there is 300 MPa √(π centre). The crack soon reaches it."""
    formula = "membrane * (1 + 2 * exp(-((depth - centre) / (0.002 mm))^2)) * sqrt(pi * depth)"
    case = fault("peak-in-k") | {"at": [1e5]}
    case["variables"] = {"centre": {"distribution": "lognormal", "median": "5 mm", "log_std": 0.2}}
    case["geometry"] |= {"limit": "40 mm", "K": {"formula": formula}}
    case["material"]["fracture_toughness"] = "50 MPa*m^0.5"
    case["material"]["fatigue_growth"]["C"] = 1e-6
    critical = 1000 * (50 / 300) ** 2 / math.pi
    rows = probabilities(case, "integration", limit_states=["fracture_alone"])
    assert_estimates(rows, [norm.sf(math.log(critical / 5) / 0.2)], bias=1e-4)


def test_the_critical_size_and_the_largest_k_are_on_the_peak():
    case = fault("peak-in-k")
    case["material"]["fracture_toughness"] = "97 MPa*m^0.5"
    depths = np.linspace(10, 12, 200_001)
    k = (100 + 400 * np.exp(-((depths - 12) ** 2))) * np.sqrt(np.pi * depths / 1000)
    assert outputs(case)["final_depth", None] == close(np.interp(97, k, depths), 1e-6)
    del case["material"]["fracture_toughness"]
    case["variables"] = {"high": {"distribution": "normal", "mean": "110 MPa*m^0.5", "cov": 0.05}}
    case["limit_states"] = {"steep": {"output": "k", "above": "high"}}
    rows = probabilities(case, "integration", limit_states=["steep"])
    assert_estimates(rows, [norm.cdf(peak_of_the_fault(), 110, 5.5)])


def table_case(depths, intensities, **material):
    rows = [
        {"depth": f"{float(a)!r} mm", "K": f"{float(k)!r} MPa*mm^0.5"}
        for a, k in zip(depths, intensities, strict=True)
    ]
    case = fault("dip-in-k") | {"material": {"fatigue_growth": PARIS} | material}
    case["geometry"]["table"] = rows
    return case


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.verify_after(3)
def test_a_table_with_narrow_features_matches_a_fine_grid(seed):
    """The features slow or hasten the crack, and every other table has a peak that breaks it."""
    rng = np.random.default_rng(seed)
    centres, widths = np.sort(rng.uniform(2, 18, 3)), 10 ** rng.uniform(-3, -1, 3)
    heights = np.array([-rng.uniform(0.5, 0.95), rng.uniform(-0.02, 0.02), rng.uniform(1, 3)])
    depths = np.r_[START, np.c_[centres - widths, centres, centres + widths].ravel(), LIMIT]
    shapes = 100 * math.sqrt(math.pi) * (1 + np.r_[0, np.outer(heights, [0, 1, 0]).ravel(), 0])
    toughness = 0.999 * (shapes * np.sqrt(depths)).max() if seed % 2 else 1e6
    case = table_case(
        depths, shapes * np.sqrt(depths), fracture_toughness=f"{toughness} MPa*mm^0.5"
    )
    grids = [grid_around(START, LIMIT, *each) for each in zip(centres, widths, strict=True)]
    grid = np.unique(np.concatenate(grids))
    k = np.interp(grid, depths, shapes) * np.sqrt(grid)
    expected = TabulatedBlock(grid, 1e-12 * k**3, k / toughness - 1, -k).follow(START)
    found = outputs(case)
    assert (found["final_depth", None], found["life", None]) == close(expected, 1e-4)


@pytest.mark.verify
def test_a_formula_that_turns_too_often_gives_no_number():
    case = fault("peak-in-k")
    case["geometry"]["K"]["formula"] = "membrane * (2 + sin(depth / (1e-4 mm))) * sqrt(pi * depth)"
    analysis = analyse(case, "deterministic")
    assert analysis["status"] == "failed"
    assert any("turns too often to be followed" in note for note in analysis["notes"])


@pytest.mark.parametrize(
    ("shape", "is_uneven"),
    [
        ("1.12 - 0.231 * X + 10.55 * X^2 - 21.72 * X^3 + 30.39 * X^4", False),
        ("1 / sqrt(cos(pi * X / 2))", False),
        ("(1 + 2 * X) / (1 - X)^1.5", False),
        ("1 + 1e-3 * exp(-((X - 0.5) / 1e-6)^2)", True),
        ("1 - X", True),
    ],
)
def test_only_an_uneven_formula_pays_for_having_its_steps_examined(shape, is_uneven):
    case = fault("peak-in-k") | {"variables": {"wall": uniform("19 mm", "21 mm")}}
    formula = f"membrane * sqrt(pi * depth) * ({shape.replace('X', '(depth / wall)')})"
    case["geometry"] |= {"limit": "wall", "K": {"formula": formula}}
    assert load(case).problem.model.routine.part.is_uneven == is_uneven


@pytest.mark.parametrize(("height", "width"), [(-0.95, 0.02), (-0.995, 0.001), (-0.005, 0.05)])
def test_the_time_to_cross_a_dip_that_slows_the_crack(height, width):
    """The last dip is so shallow that K goes on rising."""
    loading, x = (
        LOADINGS["cycles"],
        {"centre": 6.0, "width": width, "height": height, "strength": 0.1},
    )
    failure = load(feature_case("bell", "arrest", loading)).problem.limit_states["failure"]
    assert failure.life(x) == close(oracle_life("bell", "arrest", loading, *x.values()), 2e-5)


def test_a_peak_that_only_rare_samples_have_within_the_section_is_examined():
    centre = {"distribution": "normal", "mean": "33 mm", "std": "2 mm"}
    case = fault("peak-in-k") | {"variables": {"centre": centre}}
    formula = "membrane * (1 + 9 * max(0, 1 - abs(depth - centre) / (0.01 mm))) * sqrt(pi * depth)"
    case["geometry"]["K"]["formula"] = formula
    failure = load(case).problem.limit_states["failure"]
    x = {"centre": np.array([10.0, 33.0]), "material.fracture_toughness": 120 * math.sqrt(1000)}
    shares = (
        (1 - np.array([10.0, 20.0]) ** -0.5) * 2 / (1e-8 * (100 * math.sqrt(math.pi / 1000)) ** 3)
    )
    assert failure.life(x) == close(shares, 1e-3)
