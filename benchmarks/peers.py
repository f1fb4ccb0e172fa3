"""FORM on two variables against OpenTURNS's, which makes no check."""

from typing import Any

import numpy as np
import openturns as ot

from benchmarks.harness import race, report, shipped, solver


def over_openturns(case: dict[str, Any], inputs: ot.Distribution) -> float:
    """Our time for FORM on R - S with its check, over the peer's time for FORM alone."""
    margin = ot.CompositeRandomVector(
        ot.SymbolicFunction(["r", "s"], ["r - s"]), ot.RandomVector(inputs)
    )

    def peer() -> float:
        search = ot.AbdoRackwitz()
        search.setStartingPoint(inputs.getMean())
        algorithm = ot.FORM(search, ot.ThresholdEvent(margin, ot.Less(), 0.0))
        algorithm.run()
        return algorithm.getResult().getEventProbability()

    seconds, answers = race({"ours": solver(case, method="form"), "peer": peer}, rounds=20)
    (row,) = answers["ours"]["probability"]
    assert row["status"] == "ok"
    assert abs(row["pf"] / answers["peer"] - 1) < 1e-3
    return seconds["ours"] / seconds["peer"]


def main() -> None:
    case = shipped("resistance_load")
    laws = [ot.LogNormalMuSigma(mean, 0.2 * mean).getDistribution() for mean in (200.0, 100.0)]
    # The correlation of the normals that gives the lognormals a correlation of 0.5.
    rho = np.log(1 + 0.5 * 0.2**2) / np.log(1 + 0.2**2)
    inputs = ot.JointDistribution(laws, ot.NormalCopula(ot.CorrelationMatrix(2, [1, rho, rho, 1])))
    ratio = over_openturns(case, inputs)
    report("FORM on R - S with its check, over OpenTURNS without one", ratio, 2, at_most=True)

    # The boundary is then no plane, so the search and both routes of the check have to run.
    del case["correlations"]
    case["variables"]["S"] = {"distribution": "gumbel", "mean": "80 MPa", "std": "15 MPa"}
    inputs = ot.JointDistribution([laws[0], ot.GumbelMuSigma(80.0, 15.0).getDistribution()])
    report("the same with an independent Gumbel load", over_openturns(case, inputs))
