"""What a method gives for one limit state: probabilities that are not yet conditioned or judged."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.tables import Life, Row
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate

Review = Callable[[Estimate], Estimate]

CERTAIN = Estimate(pf=1.0, lower=1.0, upper=1.0)
_LEAST_SHARE_OF_GOAL = 0.1  # that is left to the sample, however large the model's own error


def sampling_tolerance(goal: float, model_error: float) -> float:
    """Return the part of a tolerance that the model's own error leaves to a sample.

    A goal of zero stands for none, and stays zero.
    """
    return max(goal - model_error, _LEAST_SHARE_OF_GOAL * goal) if goal else 0.0


class HazardWindow(NamedTuple):
    """The span of ages over which the hazard rate at an age is averaged."""

    age: float
    start: float
    stop: float


@dataclass(frozen=True, slots=True)
class CurveRequest:
    """All the rows that an analysis wants of one limit state."""

    ages: Sequence[Age]
    evidence: Evidence
    hazard_windows: Sequence[HazardWindow] = ()
    life_targets: Sequence[float] = ()  # the probabilities of failure at which a life is wanted

    @property
    def rows(self) -> int:
        """The number of its probabilities, hazard rates and lives."""
        return len(set(self.ages)) + len(self.hazard_windows) + len(self.life_targets)


@dataclass(frozen=True, slots=True)
class JointEstimate:
    """The two sides of Bayes' rule at one age, and what is needed to judge their ratio."""

    failure: Estimate  # of failing by the age, and agreeing with the evidence
    evidence: Estimate | None  # of agreeing with the evidence; None if that is empty
    goal: float | None = None  # the relative half-width that `ok` promises, if any
    model_error: float = 0.0  # the relative error that the model's own approximations may add
    # The last step, for a check that needs the finished probability.
    review: Review | None = None

    @classmethod
    def among_agreeing(cls, share: Estimate, review: Review | None = None) -> JointEstimate:
        """Return the estimate from a population of which every part agrees with the evidence.

        Monte Carlo's survivors are such a population, and so are those behind another curve.
        """
        return cls(share, CERTAIN, review=review)


class Estimator(ABC):
    """A method's way to the probabilities of one limit state.

    It need only give `joint`. A `Curve` conditions that on the evidence and judges its precision,
    and `curve_rows` makes the probabilities, hazard rates and lives from the curve.
    """

    hazard_window: float | None = None  # its relative half-width, if not the method's own
    gives_lives = True
    gives_hazards = True
    serves_all_ages = False  # The first probability that it is asked for does the work of all.
    resolution = 0.0  # The search for a life ends within this share of its target.
    work = 1.0  # for the progress; 0 where an earlier limit state has done its work

    @abstractmethod
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        """Return the probabilities at an age that the evidence does not rule out.

        One that is not final only guides the search for a life, and need not be checked.
        """

    def expect(self, request: CurveRequest) -> None:  # noqa: B027
        """Take note of all that will be asked, so that one sample can be made to serve it all."""

    def release(self) -> None:  # noqa: B027
        """Let go of any large sample, since all its rows have been made."""

    def rough_life(self, target: float, evidence: Evidence) -> float | None:
        """Return an age very near the life at this probability, if one is known for free."""
        return None

    def life(self, target: float, evidence: Evidence) -> Life | None:
        """Return the life at this probability, if it is known without a search over age."""
        return None

    def exact_hazard_rows(self, request: CurveRequest) -> Iterable[Row] | None:
        """Return the hazard rates, if they are known without a window, and their related tables."""
        return None

    def workings(self, request: CurveRequest) -> Iterable[Row]:
        """Return any rows that show how it reached the whole curve."""
        return ()
