"""Monte Carlo on six_lives.yaml: all five ages from one set of samples, one thread each."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.harness import race, report, shipped, solver

MEANS = np.array([7.445, 5.90, 4.63, 14.84, 12.85, 9.41])
STDS = np.array([0.21, 0.60, 0.22, 0.47, 0.24, 0.48])
USAGE = np.array([0.5, 0.3, 0.2, 30.0, 10.0, 10.0])  # hours or cycles in each hour
CORRELATION = np.kron(np.eye(2), [[1, 0.75, 0.5], [0.75, 1, 0.75], [0.5, 0.75, 1]])
AGES = np.array([20.0, 30.0, 40.0, 60.0, 120.0])
_EACH_RUN = 10**8  # samples of ours
SAMPLES = {
    "cfcli": _EACH_RUN,
    "cfcli, two workers": _EACH_RUN,
    "cfcli, two runs at once": 2 * _EACH_RUN,
    "cfcli, double precision": _EACH_RUN,
    "OpenTURNS": 10**6,
    "OpenTURNS, tuned": 4 * 10**6,
    "NumPy": 10 * 2**20,
}


def openturns_model(*, tuned: bool) -> tuple[ot.Function, ot.Distribution]:
    """Normalised damage per hour, and its inputs. Tuned by hand, those are the log lives."""
    life = "exp(x{})" if tuned else "x{}"
    terms = [f"{usage} / {life.format(i)}" for i, usage in enumerate(USAGE)]
    formula = (
        f"var c := {' + '.join(terms[:3])}; var f := {' + '.join(terms[3:])}; "
        "rate := min(f + c * 7 / 3, c + f * 7 / 3)"
    )
    rate = ot.SymbolicFunction([f"x{i}" for i in range(6)], ["rate"], formula)
    correlation = ot.CorrelationMatrix(CORRELATION)
    if tuned:
        return rate, ot.Normal(MEANS, STDS, correlation)
    lives = [ot.LogNormal(mean, std) for mean, std in zip(MEANS, STDS, strict=True)]
    return rate, ot.JointDistribution(lives, ot.NormalCopula(correlation))


def by_openturns(samples: int, *, tuned: bool, block: int = 100_000) -> float:
    ot.RandomGenerator.SetSeed(1)
    (rate, inputs), failures = openturns_model(tuned=tuned), np.zeros(AGES.size)
    for _ in range(samples // block):
        rates = np.asarray(rate(inputs.getSample(block)))[:, 0]
        failures += [np.count_nonzero(rates >= 1 / age) for age in AGES]
    return failures[-1] / samples


def by_numpy(block: int = 2**13) -> float:
    rng, failures = np.random.Generator(np.random.SFC64(1)), np.zeros(AGES.size)
    factor = -STDS[:, None] * np.linalg.cholesky(CORRELATION)
    weights = np.kron(np.eye(2), np.ones(3)) * USAGE * np.exp(-MEANS)
    lines = np.array([[7 / 3, 1], [1, 7 / 3]]) @ weights
    normals, logs = np.empty((2, 6, block))
    for _ in range(SAMPLES["NumPy"] // block):
        np.matmul(factor, rng.standard_normal(out=normals), out=logs)
        rates = np.minimum(*(lines @ np.exp(logs, out=logs)))
        failures += [np.count_nonzero(rates >= 1 / age) for age in AGES]
    return failures[-1] / SAMPLES["NumPy"]


@cache
def ours(workers: int = 1, *, single_precision: bool = True) -> Callable[[], Any]:
    options = {"samples": _EACH_RUN, "seed": 1, "single_precision": single_precision}
    return solver(shipped("six_lives"), workers, method="monte_carlo", **options)


def by_cfcli(workers: int = 1, *, single_precision: bool = True) -> float:
    return ours(workers, single_precision=single_precision)()["probability"][-1]["pf"]


def main() -> None:
    # Another process, so that the two separate runs do not even share Python's lock.
    with ProcessPoolExecutor(1, get_context("spawn")) as other:

        def two_at_once() -> float:
            elsewhere = other.submit(by_cfcli)
            by_cfcli()
            return elsewhere.result()

        two_at_once()
        seconds, answers = race(
            {
                "cfcli": by_cfcli,
                "cfcli, two workers": lambda: by_cfcli(2),
                "cfcli, two runs at once": two_at_once,
                "cfcli, double precision": lambda: by_cfcli(single_precision=False),
                "OpenTURNS": lambda: by_openturns(SAMPLES["OpenTURNS"], tuned=False),
                "OpenTURNS, tuned": lambda: by_openturns(SAMPLES["OpenTURNS, tuned"], tuned=True),
                "NumPy": by_numpy,
            }
        )
    assert len({pf for name, pf in answers.items() if name.startswith("cfcli")}) == 1
    each = {name: seconds[name] / samples for name, samples in SAMPLES.items()}
    for name, pf in answers.items():
        assert abs(pf - 4.9403e-2) < 4 * (pf / SAMPLES[name]) ** 0.5, name
        print(f"  {name}: {each[name] * 1e9:.1f} ns a sample, pf at 120 h {pf:.5f}")
    targets = {"OpenTURNS": 100, "OpenTURNS, tuned": None, "NumPy": 12}
    for peer, target in (targets | {"cfcli, double precision": None}).items():
        report(f"against {peer}", each[peer] / each["cfcli"], target)
    paired = each["cfcli, two workers"]
    report("two workers against one", each["cfcli"] / paired, 1.7)
    report("two workers against two separate runs", each["cfcli, two runs at once"] / paired, 0.9)
