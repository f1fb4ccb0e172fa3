"""An inspected crack to 1%, against likelihood-weighted Monte Carlo in NumPy; and a whole plan."""

import math
import sys
from typing import Any

import numpy as np

from benchmarks.harness import CASES, race, report, shipped, solver

sys.path.append(str(CASES.parent / "tests"))
from support.inspection_oracle import MEASURED_CRACK, MISSED_CRACK, ParisCrack

AGES = (16, 20, 25)
SAMPLES, BLOCK = 10_000_000, 10_000
MEDIAN_RATE = 5e-9 * (1.12 * 60 * math.sqrt(math.pi / 1000)) ** 3 * 1e5 / 2  # of depth^(−1/2), a yr
LIMIT = 20**-0.5
POD_SLOPE = math.log(9) / math.log(2)
LARGEST_ERROR = 0.1  # A sample with a larger relative standard error is too skewed to compare.
AUTO = {"method": "auto", "seed": 1, "limit_states": ["failure"]}


def weighted_monte_carlo() -> np.ndarray:
    """The probability at each age. C and the stress are folded by hand into one lognormal rate."""
    rng, total, failed = np.random.default_rng(1), 0.0, np.zeros(len(AGES))
    for _ in range(SAMPLES // BLOCK):
        u = rng.standard_normal((2, BLOCK))
        start, rate = np.exp(-0.25 * u[0]), MEDIAN_RATE * np.exp(0.5 * u[1])
        life = (start - LIMIT) / rate
        at_8, at_12, at_14 = (np.square(np.maximum(start - rate * t, LIMIT)) for t in (8, 12, 14))
        odds_of_miss = (2 * at_8) ** POD_SLOPE  # at_8 and its like are 1 / depth
        detection = odds_of_miss / ((1 + odds_of_miss) * (1 + (2 * at_12) ** POD_SLOPE))
        misfit = np.square(1 / at_12 - 3.5) + np.square(1 / at_14 - 4.4)
        weights = detection * np.exp(misfit / (-2 * 0.7**2)) * (life > 14)
        total += weights.sum()
        failed += [weights @ (life <= age) for age in AGES]
    return failed / total


def relative_variance(age: float) -> float:
    """Of one sample of the weighted ratio, by quadrature: E[L² (failed − pf)²] / (pf E[L])²."""
    crack = MEASURED_CRACK
    squared = ParisCrack(lambda depth: crack.seen(depth) ** 2, crack.since)
    pf = crack.given(by=age)
    spread = (1 - pf) ** 2 * squared.mean(by=age) + pf**2 * squared.mean(after=age)
    return spread / (pf * crack.mean()) ** 2


def check(rows: list[dict[str, Any]], sampled: np.ndarray) -> None:
    """cfcli must reach 1%, and agree with quadrature and with what NumPy's sample can tell."""
    for age, row, theirs in zip(AGES, rows, sampled, strict=True):
        pf, error = row["pf"], math.sqrt(relative_variance(age) / SAMPLES)
        print(f"  pf at {age} yr: {pf:.4g} against {theirs:.4g} ± {1.96 * error:.1%}")
        assert row["status"] == "ok"
        assert row["upper"] - row["lower"] <= 0.0201 * pf
        assert abs(pf / MEASURED_CRACK.given(by=age) - 1) < 0.02
        if error < LARGEST_ERROR:
            assert abs(theirs / pf - 1) < 4 * math.hypot(error, 0.01 / 1.96)


def main() -> None:
    inspected, maintained = shipped("inspected_crack"), shipped("maintained_crack")
    unmaintained = {key: value for key, value in maintained.items() if key != "maintenance"}
    alone = {age: solver(inspected | {"at": [f"{age} yr"]}, **AUTO) for age in AGES}
    seconds, answers = race(
        {
            "inspected": solver(inspected, **inspected["analyses"]["updated"]),
            "numpy": weighted_monte_carlo,
            "plan": solver(maintained, **maintained["analyses"]["due"]),
            "unmaintained": solver(unmaintained, **AUTO),
        }
        | {f"{age} yr": side for age, side in alone.items()},
        rounds=3,
    )
    each = seconds["numpy"] / SAMPLES
    print(f"  cfcli: {seconds['inspected']:.2f} s; NumPy: {1e9 * each:.0f} ns a sample")
    check(answers["inspected"]["probability"], answers["numpy"])
    needed = {age: (1.96 / 0.01) ** 2 * relative_variance(age) for age in AGES}
    report("the whole case", each * max(needed.values()) / seconds["inspected"], 100)
    for age, count in needed.items():
        ours = seconds[f"{age} yr"]
        print(
            f"  {age} yr alone: cfcli {ours:.2f} s; NumPy {each * count:.3g} s, {count:.2g} samples"
        )
        report("that row", each * count / ours)
    dates = [row["at"] for row in answers["plan"]["plan"]]
    np.testing.assert_allclose(dates, MISSED_CRACK.plan(1e-3, 25), rtol=0.003)
    print(f"  the plan: {seconds['plan']:.2f} s; its own curve: {seconds['unmaintained']:.2f} s")
    for name, what in {"unmaintained": "its own curve", "inspected": "inspected_crack"}.items():
        report(f"the plan's time over {what}", seconds["plan"] / seconds[name], 5, at_most=True)
