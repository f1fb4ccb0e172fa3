"""The containment's pressure curve at 60 ages to 1%, against the report's method in NumPy."""

import math

import numpy as np

from benchmarks.harness import race, report, shipped, solver

SAMPLES, BLOCK, STEPS = 1_000_000, 500, 120


def reports_method() -> tuple[np.ndarray, np.ndarray]:
    """Plain samples of the shell, each with its time integral: the mean and variance by year."""
    rng, t = np.random.default_rng(1), (np.arange(STEPS) + 0.5) * 60 / STEPS
    events = (1e-4 + 2 * t * (math.gamma(1.5) / 300) ** 2) * 60 / STEPS
    sums = np.zeros((2, 60))

    def lognormal(mean: float, cov: float) -> np.ndarray:
        spread = math.sqrt(math.log1p(cov**2))
        return rng.lognormal(math.log(mean) - spread**2 / 2, spread, (BLOCK, 1))

    for _ in range(SAMPLES // BLOCK):
        time = np.maximum(t - lognormal(10, 0.3), 1e-30)
        wall = 34.9 - lognormal(0.6, 0.3) * np.exp(
            np.abs(rng.normal(0.7, 0.14, (BLOCK, 1))) * np.log(time)
        )
        strength = lognormal(1.1, 0.07) * (262 / 133 / 34.9) * (wall * (2 / 3**0.5) + 15500 / 3000)
        chance = np.where(
            wall > 0, -np.expm1(-np.exp((0.727991 - np.maximum(strength, 0)) / 0.124751)), 1.0
        )
        failed = -np.expm1(-(chance * events).cumsum(axis=1)[:, STEPS // 60 - 1 :: STEPS // 60])
        sums += failed.sum(axis=0), np.square(failed).sum(axis=0)
    mean = sums[0] / SAMPLES
    return mean, sums[1] / SAMPLES - mean**2


def main() -> None:
    case = shipped("containment")
    options = {"method": "integration", "tolerance": 0.01, "limit_states": ["pressure"]}
    seconds, answers = race(
        {
            "curve": solver(case, **options, at={"start": "1 yr", "stop": "60 yr", "points": 60}),
            "last": solver(case, **options, at=["60 yr"]),
            "report": reports_method,
        },
        rounds=3,
    )
    mean, variance = answers["report"]
    print(f"  pf at 60 yr: {answers['curve']['probability'][-1]['pf']:.4g} against {mean[-1]:.4g}")
    # Samples miss some of their own variance, so this flatters the report's method.
    needed = (1.96 / 0.01) ** 2 * variance / mean**2
    print(f"  it needs {needed.max():.2g} samples for the curve, and {needed[-1]:.2g} for 60 yr")
    each = seconds["report"] / SAMPLES
    print(f"  cfcli: {seconds['curve']:.2f} s for the curve, {seconds['last']:.3f} s for 60 yr")
    report("the curve", each * needed.max() / seconds["curve"], 30)
    report("its last point", each * needed[-1] / seconds["last"])
    report(
        "our curve's time over its last point's",
        seconds["curve"] / seconds["last"],
        5,
        at_most=True,
    )
