"""The public problems, and six lives at 40 h, against OpenTURNS on one thread."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.harness import CASES, race, report, shipped, solver
from benchmarks.monte_carlo import openturns_model
from cfcli.solvers.reliability.estimate import Z95

PROBLEMS = json.loads((CASES.parent / "tests/reliability_problems.json").read_text())["problems"]
_LEVEL = 100_000  # samples; the peer's time is scaled from there by its own variance
_BLOCK = 10_000


def marginal(law: dict[str, Any]) -> ot.Distribution:
    if law["distribution"] == "uniform":
        return ot.Uniform(law["lower"], law["upper"])
    if law["distribution"] == "exponential":
        return ot.Exponential(1 / law["mean"])
    by_moments = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma}
    if law["distribution"] in by_moments:
        return by_moments[law["distribution"]](law["mean"], law["std"]).getDistribution()
    return ot.Normal(law["mean"], law["std"])


def peer_of(problem: dict[str, Any]) -> tuple[ot.Function, ot.Distribution]:
    margin = ot.SymbolicFunction(
        list(problem["variables"]), [problem["g"].replace("**", "^").replace("pi", "pi_")]
    )
    return margin, ot.JointDistribution(list(map(marginal, problem["variables"].values())))


def case_of(problem: dict[str, Any]) -> dict[str, Any]:
    return {
        "format": 1,
        "model": "expression",
        "variables": problem["variables"],
        "outputs": {"g": problem["g"]},
        "limit_states": {"failure": {"output": "g", "below": 0}},
    }


def subset(
    function: ot.Function, inputs: ot.Distribution, side: Any, level: float
) -> Callable[[], Any]:
    def run() -> ot.SubsetSamplingResult:
        ot.RandomGenerator.SetSeed(1)
        output = ot.CompositeRandomVector(function, ot.RandomVector(inputs))
        algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, side, level))
        algorithm.setBlockSize(_BLOCK)
        algorithm.setMaximumOuterSampling(_LEVEL // _BLOCK)
        algorithm.run()
        return algorithm.getResult()

    return run


def to_one_per_cent(
    name: str, ours: Callable[[], Any], peer: Callable[[], Any], truth: float
) -> tuple[float, float]:
    """Ours is a 95% interval of ±1%. The peer needs only a coefficient of variation of 1%."""
    (own,), tables = (each.values() for each in race({"ours": ours}))
    (taken,), (result,) = (each.values() for each in race({"peer": peer}, 1))
    (row,), cov = next(iter(tables))["probability"], result.getCoefficientOfVariation()
    assert row["status"] == "ok"
    assert abs(row["pf"] / truth - 1) < 0.03, name
    off, scaled = result.getProbabilityEstimate() / truth - 1, taken * (cov / 0.01) ** 2
    print(f"  {name}: {own:.3g} s against {scaled:.3g} s, which is {off / cov:.1f} errors off")
    return own, scaled


def sampling() -> None:
    problem = PROBLEMS[0]
    (margin, inputs), counts = peer_of(problem), {"ours": 5 * 10**7, "peer": 2 * 10**6}
    ours = solver(case_of(problem), method="monte_carlo", samples=counts["ours"], seed=1)

    def peer() -> float:
        blocks = (
            np.asarray(margin(inputs.getSample(10**5))) for _ in range(counts["peer"] // 10**5)
        )
        return float(np.mean([np.mean(block <= 0) for block in blocks]))

    seconds, answers = race({"ours": lambda: ours()["probability"][0]["pf"], "peer": peer})
    for side, pf in answers.items():
        assert abs(pf - problem["pf"]) < 4 * (pf / counts[side]) ** 0.5, side
    ratio = (seconds["peer"] / counts["peer"]) / (seconds["ours"] / counts["ours"])
    report(f"monte_carlo on {problem['name']}, against a symbolic function", ratio, 10)


def main() -> None:
    sampling()
    ours = solver(shipped("six_lives") | {"at": ["40 h"]}, method="integration", tolerance=0.01)
    peer = subset(*openturns_model(tuned=True), ot.Greater(), 1 / 40)
    own, other = to_one_per_cent("six lives", ours, peer, 2.6012e-7)
    report("integration, against subset simulation", other / own, 300)
    report("the same, if the peer too must reach a 95% interval of ±1%", Z95**2 * other / own)
    finer = solver(shipped("six_lives") | {"at": ["40 h"]}, method="integration")
    report("the same at its default of 0.1%", other / race({"ours": finer})[0]["ours"])
    times = [
        to_one_per_cent(
            each["name"],
            solver(case_of(each), method="auto"),
            subset(*peer_of(each), ot.Less(), 0.0),
            each["pf"],
        )
        for each in PROBLEMS
    ]
    own, other = np.sum(times, axis=0)
    report("auto, against subset simulation, over them all", other / own, 5)
