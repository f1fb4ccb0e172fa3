"""The probability of failure along age: conditioned on the evidence, and judged for precision.

Every probability, hazard rate and life of every method passes through here, so that no method can
forget either step.
"""

from __future__ import annotations

from dataclasses import replace

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.notes import Note, NoteCode, introduced
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import CERTAIN, Estimator, JointEstimate
from cfcli.solvers.reliability.estimate import Estimate

# Without a goal, a relative half-width may be as wide as Monte Carlo's is on 30 failures.
_WIDEST_WITHOUT_A_GOAL = 0.4
_GOAL_SLACK = 1.01  # A miss this small is within the rounding of the note that would report it.
_HARMLESS_DOUBT = 1e-6  # The evidence is known well enough at this precision, whatever its status.


@dataclass(frozen=True, eq=False)
class Curve:
    """The finished probabilities of one limit state, at any age and on any evidence."""

    estimator: Estimator

    def at(self, age: Age, evidence: Evidence, *, final: bool = True) -> Estimate:
        """Return the probability of failure by the age, given the evidence."""
        if evidence.rules_out(age):
            return Estimate(
                pf=0.0,
                lower=0.0,
                upper=0.0,
                notes=(Note(NoteCode.SURVIVAL, "the part has survived this age"),),
            )
        joint = self.estimator.joint(age, evidence, final=final)
        if joint.evidence is None and not evidence.is_empty:
            raise TypeError(f"{type(self.estimator).__name__} has left out the evidence")
        return finished(joint)


def finished(joint: JointEstimate) -> Estimate:
    """Return the conditional probability, with the model's error in its bounds and its status."""
    estimate = _judged(_widened(conditioned(joint), joint.model_error), joint.goal)
    return joint.review(estimate) if joint.review else estimate


def conditioned(joint: JointEstimate) -> Estimate:
    """Return the probability of failure given the evidence, by Bayes' rule."""
    failure, evidence = joint.failure, joint.evidence
    if evidence is None or evidence is CERTAIN or failure.pf is None:
        return failure
    if evidence.pf is None:
        return evidence
    if not evidence.pf:
        return Estimate.failed(
            NoteCode.NO_SURVIVORS, "no part is found to survive to the age that it is said to have"
        )
    lower = upper = None
    if failure.lower is not None and evidence.upper:
        lower = min(failure.lower / evidence.upper, 1.0)
    if failure.upper is not None and evidence.lower:
        upper = min(failure.upper / evidence.lower, 1.0)
    pf = min(failure.pf / evidence.pf, 1.0)
    estimate = replace(failure, pf=pf, beta=None, lower=lower, upper=upper)
    if evidence.status == "ok" or evidence.precision < _HARMLESS_DOUBT:
        return estimate
    return estimate.with_notes(
        introduced("for the age survived, ", evidence.notes), evidence.status
    )


def _widened(estimate: Estimate, model_error: float) -> Estimate:
    if not estimate.pf or estimate.upper is None or estimate.lower is None:
        return estimate
    if not (error := model_error * min(estimate.pf, 1 - estimate.pf)):
        return estimate
    lower, upper = max(estimate.lower - error, 0.0), min(estimate.upper + error, 1.0)
    return replace(estimate, lower=lower, upper=upper)


def _judged(estimate: Estimate, goal: float | None) -> Estimate:
    """Return the estimate with a warning if its bounds are wider than `ok` promises."""
    if not estimate.pf or estimate.upper is None or estimate.lower is None:
        return estimate
    if not goal:
        if estimate.status == "ok" and estimate.precision > _WIDEST_WITHOUT_A_GOAL:
            return estimate.noting(
                NoteCode.TOLERANCE_NOT_MET, "its bounds are wide: use more samples", "warning"
            )
        return estimate
    has_no_lower_bound = estimate.status != "ok" and not estimate.lower  # Its note says why.
    if estimate.precision <= _GOAL_SLACK * goal or has_no_lower_bound:
        return estimate
    digits = 2 if f"{estimate.precision:.2g}" != f"{goal:.2g}" else 3
    note = (
        f"it stopped at a relative error of {estimate.precision:.{digits}g}, "
        f"short of the {goal:.2g} asked for, after {estimate.evaluations} evaluations"
    )
    return estimate.noting(NoteCode.TOLERANCE_NOT_MET, note, "warning")
