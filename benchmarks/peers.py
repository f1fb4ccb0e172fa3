"""Small jobs against the fastest peers that we know: FORM."""

import numpy as np
import openturns as ot

from benchmarks.harness import race, report, shipped, solver


def form() -> None:
    laws = [ot.LogNormalMuSigma(mean, 0.2 * mean).getDistribution() for mean in (200.0, 100.0)]
    # The correlation of the normals that gives the lognormals a correlation of 0.5.
    rho = np.log(1 + 0.5 * 0.2**2) / np.log(1 + 0.2**2)
    inputs = ot.JointDistribution(laws, ot.NormalCopula(ot.CorrelationMatrix(2, [1, rho, rho, 1])))
    margin = ot.CompositeRandomVector(
        ot.SymbolicFunction(["r", "s"], ["r - s"]), ot.RandomVector(inputs)
    )

    def peer() -> float:
        search = ot.AbdoRackwitz()
        search.setStartingPoint(inputs.getMean())
        algorithm = ot.FORM(search, ot.ThresholdEvent(margin, ot.Less(), 0.0))
        algorithm.run()
        return algorithm.getResult().getEventProbability()

    ours = solver(shipped("resistance_load"), method="form")
    seconds, answers = race({"ours": ours, "peer": peer}, rounds=20)
    assert abs(answers["ours"]["probability"][0]["pf"] / answers["peer"] - 1) < 1e-3
    ratio = seconds["ours"] / seconds["peer"]
    report("FORM on R - S with its check, over OpenTURNS without one", ratio, 2, at_most=True)


def main() -> None:
    form()
