"""Rainflow counting runs across the join of past and future. The `rainflow` package is the peer."""

import numpy as np
import pytest
import rainflow
import yaml

from support.crack_cases import RATE, crack
from support.damage_cases import fatigue
from support.helpers import ROOT, analyse, assert_bounded, close, outputs, probabilities

BASQUIN = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": 1e6, "m": 5}
SUMMATION = {"format": 1, "model": "damage_summation", "material": {"fatigue_life": BASQUIN}}


def record(stresses, *, repeat=False, unit="MPa", factor=1.0, **more):
    rows = [{"time": f"{i} h", "stress": f"{s * factor!r} {unit}"} for i, s in enumerate(stresses)]
    return {"history": {"repeat": repeat, "rows": rows}} | more


def closed(rng, size, spread):
    """A signal that ends where it starts, so that its passes can be written one after another."""
    return [0.0, *rng.normal(0, spread, size - 1).tolist(), 0.0]


def miner(stresses):
    return sum(n * (size / 200) ** 5 / 1e6 for size, n in rainflow.count_cycles(stresses))


def damage(loading, hours):
    return outputs(SUMMATION | {"loading": loading, "at": [f"{hours} h"]})["fatigue_damage", hours]


def test_the_cycle_that_spans_the_join():
    case = yaml.safe_load((ROOT / "tests/faults/numbers/cycle-across-join.yaml").read_text())
    (row,) = probabilities(case, "auto")
    assert row["status"] == "ok"
    assert row["pf"] == close(1.97117e-4, 1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_record_that_is_cut_anywhere_does_the_same_damage(seed):
    rng = np.random.default_rng(seed)
    stresses, cut = rng.normal(0, 100, 40).cumsum().tolist(), int(rng.integers(2, 38))
    loading = {"past": record(stresses[: cut + 1]), "future": record(stresses[cut:])}
    assert damage(loading, 39) == close(miner(stresses), 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_records_that_recur_on_both_sides(seed):
    """The past swings mostly one way and the future the other, so the largest cycle spans both."""
    rng = np.random.default_rng(seed)
    past, future = np.abs(closed(rng, 10, 100)).tolist(), (-np.abs(closed(rng, 8, 100))).tolist()
    loading = {
        "past": record(past, repeat=True, duration="30 h"),
        "future": record(future, repeat=True),
    }
    unrolled = [0.0, *past[1:] * 3, *future[1:] * 5]
    assert damage(loading, 70) == close(miner(unrolled), 1e-4)
    assert damage(loading, 70) > 1.2 * (miner([0.0, *past[1:] * 3]) + miner([0.0, *future[1:] * 5]))


@pytest.mark.verify_after(3)
@pytest.mark.parametrize(
    "future", [[0, 200, 0, -250, 0], [0, -250, 0, 200, 0], [0, 90, 20, -80, 0]]
)
@pytest.mark.parametrize("past", [[0, -300, 0], [0, 400, -400, 0]])
def test_a_future_that_recurs_does_the_damage_of_its_history_so_far(past, future):
    loading = {"past": record(past), "future": record(future, repeat=True, part_period="follow")}
    written = [*past, *future[1:] * 4]
    for hours in range(len(past) + 3, len(written)):
        # The first pass ends with a short half cycle, which a later pass includes in a longer one.
        is_pass_over = (hours - len(past) + 1) % 4 == 0
        if is_pass_over or written[hours] in (min(future), max(future)):
            so_far = miner(written[: hours + 1])
            assert damage(loading, hours) == close(so_far, 1e-4 if is_pass_over else 0.02), hours


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_large_cycle_that_is_under_way_gives_a_warning(is_cut):
    stresses = [0.0, 300.0, -240.0, 0.0, 50.0, 0.0, -250.0, 0.0]
    loading = {"past": record(stresses[:4]), "future": record(stresses[3:])}
    case = SUMMATION | {"loading": loading if is_cut else record(stresses)}
    rows = analyse(case | {"at": ["1 h", "3 h", "6 h", "7 h"]}, "deterministic")["tables"][
        "outputs"
    ]
    found = {row["at"]: row for row in rows if row["output"] == "fatigue_damage"}
    assert [row["status"] for row in found.values()] == ["ok", "warning", "ok", "ok"]
    assert found[3]["value"] < 0.5 * miner(stresses[:4])
    assert found[3]["note_codes"] == "neglected_effect"


@pytest.mark.parametrize("seed", range(6))
def test_within_a_pass_of_a_future_an_ok_damage_is_that_of_the_history_so_far(seed):
    rng = np.random.default_rng(seed)
    past, future = ([0.0, *rng.uniform(-300, 300, count).round().tolist(), 0.0] for count in (3, 5))
    loading = {"past": record(past), "future": record(future, repeat=True, part_period="follow")}
    written = [*past, *future[1:] * 3]
    case = SUMMATION | {"loading": loading, "at": [f"{h} h" for h in range(5, len(written))]}
    rows = analyse(case, "deterministic")["tables"]["outputs"]
    trusted = [row for row in rows if row["output"] == "fatigue_damage" and row["status"] == "ok"]
    assert len(trusted) >= 6
    for row in trusted:
        assert row["value"] < 1.025 * miner(written[: round(row["at"]) + 1]), row["at"]


@pytest.mark.verify
def test_no_warning_in_a_record_of_many_cycles():
    stresses = np.random.default_rng(0).uniform(-100, 100, 3000).tolist()
    case = SUMMATION | {"loading": record(stresses), "at": ["1000 h", "1500.5 h", "2222 h"]}
    assert "under way" not in " ".join(analyse(case, "deterministic")["notes"])


def test_the_two_sides_may_have_other_units():
    stresses = [0.0, 200.0, 50.0, -200.0, 0.0]
    in_ksi = record(stresses[2:], unit="ksi", factor=1 / 6.894757293168361)
    assert damage({"past": record(stresses[:3]), "future": in_ksi}, 4) == close(
        miner(stresses), 1e-6
    )


def test_survival_to_the_join():
    case = yaml.safe_load((ROOT / "tests/faults/numbers/cycle-across-join.yaml").read_text())
    (row,) = probabilities(case, "integration", survived="2 h")
    assert_bounded(
        row | {"lower": row["lower"] * 0.9999, "upper": row["upper"] * 1.0001}, 1.97117e-4, 2e-3
    )


def test_a_crack_grows_in_the_cycle_that_spans_the_join():
    stresses = [100.0, 3000.0, 1500.0, 200.0, 2500.0, 0.0]
    case = crack() | {"at": ["5 h"]}
    case["loading"] = {"past": record(stresses[:3]), "future": record(stresses[2:])}
    cubes = sum(n * (size / 100) ** 3 for size, n in rainflow.count_cycles(stresses))
    assert outputs(case)["depth", 5] - 1 == close((1 - RATE * cubes / 2) ** -2 - 1, 1e-3)


def test_damage_mechanics_counts_as_for_one_record():
    stresses = [0.0, 500.0, 100.0, -500.0, 450.0, -400.0, 0.0]
    case = fatigue("a106_b_288c", 0.25) | {"at": ["6 h"]}
    whole = outputs(case | {"loading": record(stresses)})["damage", 6]
    loading = {"past": record(stresses[:3]), "future": record(stresses[2:])}
    assert whole > 0
    assert outputs(case | {"loading": loading})["damage", 6] == close(whole, 1e-3)
