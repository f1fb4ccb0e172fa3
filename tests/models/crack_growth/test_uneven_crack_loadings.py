"""Peaks and dips of K under records, a past and a future, and a growth rate that wanders."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import analyse, assert_estimates, close, outputs, probabilities
from support.record_oracle import cycles, filed
from support.uneven_crack_oracle import TabulatedBlock, grid_around

PARIS = {"type": "paris", "C": 1e-8, "m": 3, "units": {"growth": "mm", "K": "MPa*m^0.5"}}
TOUGHNESS = {"distribution": "lognormal", "median": "45 MPa*m^0.5", "log_std": 0.15}
PEAK = "membrane * (1 + 3 * exp(-((depth - 2 mm) / (0.003 mm))^2))"
DIP = "membrane * (1 - 0.95 * exp(-((depth - 6 mm) / (0.02 mm))^2))"
DEPTHS = grid_around(1.0, 20.0, 6.0, 0.02)
BELL, ROOT = np.exp(-(((DEPTHS - 6) / 0.02) ** 2)), np.sqrt(np.pi * DEPTHS / 1000)


def case_of(stress, loading, paris=None, **material):
    geometry = {"type": "custom", "depth": "1 mm", "limit": "20 mm"}
    return {
        "format": 1,
        "model": "crack_growth",
        "geometry": geometry | {"K": {"formula": f"({stress}) * sqrt(pi * depth)"}},
        "material": {"fatigue_growth": PARIS | (paris or {}), **material},
        "loading": loading,
    }


def amount_to_the_limit(rates):
    return TabulatedBlock(DEPTHS, rates, -ROOT, -ROOT).follow(1.0)[1]


def irregular(rows):
    stress = np.abs(np.random.default_rng(7).normal(0, 40, rows))
    return stress * 100 / stress.max()


@pytest.mark.verify
@pytest.mark.parametrize("gate", ["threshold", "closure"])
def test_only_the_largest_cycles_of_a_record_drive_a_crack_through_a_dip(gate, tmp_path):
    stress = irregular(600)
    sizes, means, counts, *_ = np.array(cycles(stress, closed=True)).T
    loading = filed({"stress": stress}, tmp_path, repeat=True)
    if gate == "threshold":
        case = case_of(DIP, loading, {"threshold": "0.6 MPa*m^0.5"})
        k = np.outer(ROOT * (1 - 0.95 * BELL), sizes)
        acts = k > 0.6
    else:
        case = case_of("membrane - 97 MPa * exp(-((depth - 6 mm) / (0.02 mm))^2)", loading)
        k, acts = np.outer(ROOT, sizes), means + sizes / 2 > 97 * BELL[:, None]
    life = amount_to_the_limit(1e-8 * (k**3 * acts) @ counts / counts.sum())
    assert outputs(case)["life", None] == close(life, 1e-2)


@pytest.mark.parametrize("is_steady", [False, pytest.param(True, marks=pytest.mark.verify)])
def test_a_peak_within_a_stage_of_a_record_is_doubted_unless_the_load_is_steady(
    is_steady, tmp_path
):
    """The crack passes the peak at 2 mm, where a steady load gives K = 400 MPa √(2π mm)."""
    stress = np.tile([0.0, 100.0], 2000) if is_steady else irregular(24)
    sizes, _, counts, *_ = np.array(cycles(stress, closed=False)).T
    to_three_mm = 2 * (1 - 3**-0.5) / ((np.pi / 1000) ** 1.5 * (counts @ sizes**3))
    loading = filed({"stress": stress}, tmp_path, repeat=False)
    case = case_of(PEAK, loading, {"C": float(to_three_mm)}, fracture_toughness=TOUGHNESS)
    if is_steady:
        truth = norm.cdf(math.log(400 * math.sqrt(math.pi * 0.002) / 45) / 0.15)
        assert_estimates(
            probabilities(case, "integration", limit_states=["failure"]), [truth], bias=1e-3
        )
    else:
        case["material"]["fracture_toughness"] = "12 MPa*m^0.5"
        life = analyse(case, "deterministic")["tables"]["outputs"][-1]
        assert (life["output"], life["status"]) == ("life", "warning")
        assert "within one stage of the record" in life["note"]


def test_a_crack_that_stopped_in_a_dip_in_the_past_is_freed_by_a_higher_future():
    block = {"type": "cycles", "membrane": "100 MPa", "ratio": 0, "count": 1000}
    past = {"period": "1 h", "blocks": [block], "duration": "10000 h"}
    future = {"period": "1 h", "blocks": [block | {"membrane": "200 MPa"}]}
    case = case_of(DIP, {"past": past, "future": future}, {"threshold": "1 MPa*m^0.5"})
    k = 100 * ROOT * (1 - 0.95 * BELL)
    stopped = TabulatedBlock(DEPTHS, 1e-8 * k**3, -k, 1 - k).follow(1.0)[0]
    remaining = TabulatedBlock(DEPTHS, 8e-8 * k**3, -k, -k).follow(stopped)[1] / 1000
    found = outputs(case | {"at": ["10000 h"]})
    assert found["depth", 10000] == close(stopped, 1e-5)
    assert found["life", None] - 10000 == close(remaining, 1e-3)


@pytest.mark.parametrize(("length", "is_doubted"), [("0.1 mm", True), ("1e6 mm", False)])
def test_a_dip_within_a_cell_of_the_process_is_doubted_if_the_cell_is_coarse(length, is_doubted):
    process = {"along": "crack_length", "log_std": 0.3, "correlation_length": length}
    loading = {"blocks": [{"type": "cycles", "membrane": "100 MPa", "ratio": 0}]}
    rows = analyse(case_of(DIP, loading, {"process": process}), "deterministic")["tables"][
        "outputs"
    ]
    (row,) = (row for row in rows if row["output"] == "life")
    assert ("within one cell" in row["note"]) == is_doubted
    if not is_doubted:
        k = 100 * ROOT * (1 - 0.95 * BELL)
        assert row["value"] == close(amount_to_the_limit(1e-8 * k**3), 1e-4)


def test_the_bounds_of_a_life_that_an_overload_ends_hold_its_hour(tmp_path):
    """The overload comes late in each pass. It is the first at which the crack is critical."""
    stress = np.abs(np.random.default_rng(1).normal(120, 50, 300))
    stress[180] = 420
    sizes, _, counts, *_ = np.array(cycles(stress, closed=True)).T
    to_critical = 2 * (1 - 420 * math.sqrt(math.pi / 1000) / 40) / (np.pi / 1000) ** 1.5
    # It becomes critical a tenth of the way through the pass numbered 100.
    median = float(to_critical / (100.1 * counts @ sizes**3))
    paris = {"C": {"distribution": "lognormal", "median": median, "log_std": 1e-4}}
    loading = filed({"time": np.arange(300), "stress": stress}, tmp_path, repeat=True)
    case = case_of("membrane", loading, paris, fracture_toughness="40 MPa*m^0.5")
    options = {"samples": 200, "seed": 1, "life_at": [0.5], "limit_states": ["failure"]}
    (row,) = analyse(case, "monte_carlo", **options)["tables"]["life"]
    assert row["lower"] <= 100 * 299 + 180 <= row["upper"] * (1 + 1e-9)
    assert row["upper"] - row["lower"] < 30
