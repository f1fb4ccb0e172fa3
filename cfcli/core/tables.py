"""The rows of the result tables. Ages are in the model's unit until the study converts them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from enum import StrEnum
from typing import Any, ClassVar, Literal, Self

from typing_extensions import override

from cfcli.core.notes import Note, NoteCode, as_text
from cfcli.graph.arrays import Array, Inputs
from cfcli.quick_dataclass import dataclass

Status = Literal["ok", "warning", "failed"]
# A law whose AIC is this far above the lowest is under 1% as likely as that one, given the tests.
REJECTING_AIC = 10.0


class OutputRole(StrEnum):
    """What kind of thing an output is, so that nothing outside its model need know its name."""

    LIFE = "life"  # the age at which the part fails
    PARTIAL_LIFE = "partial_life"  # the life of one stage, one mechanism or one location
    DAMAGE = "damage"  # the part's total damage, which rises until it fails
    RESERVE = "reserve"  # the factor on the loads that would make the part fail
    OTHER = "other"

    @property
    def is_life(self) -> bool:
        """Whether it is an age or a duration, of which less is worse."""
        return self in (OutputRole.LIFE, OutputRole.PARTIAL_LIFE)

    @property
    def at_one_location(self) -> OutputRole:
        """The role that the same output has when it describes one location of several."""
        if self is OutputRole.RESERVE:  # The whole part has none, so each location keeps its own.
            return self
        return OutputRole.PARTIAL_LIFE if self.is_life else OutputRole.OTHER


def worst(statuses: Iterable[Status]) -> Status:
    """Return the worst of several statuses, or `ok` if there are none."""
    seen = set(statuses)
    return "failed" if "failed" in seen else "warning" if "warning" in seen else "ok"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One row of a result table. Its fields are the table's columns."""

    table: ClassVar[str]
    # Further columns of text that say what it is about, as (heading, text). They come first.
    labels: tuple[tuple[str, str], ...] = ()

    def cells(self) -> dict[str, Any]:
        """Return its fields, in the order of the table's columns."""
        return dict(vars(self))


@dataclass(frozen=True, kw_only=True)
class RowWithStatus(Row):
    """A row that states how far it can be trusted. Its notes say why."""

    status: Status = "ok"
    notes: tuple[Note, ...] = ()

    @property
    def note(self) -> str:
        """The texts of its notes, joined into one."""
        return as_text(self.notes)

    def with_notes(self, notes: Iterable[Note], status: Status = "ok") -> Self:
        """Return the row with further notes, and with this status if it is worse than its own."""
        return replace(self, notes=(*self.notes, *notes), status=worst([self.status, status]))

    def doubted(self, code: NoteCode, text: str, fix: str = "") -> Self:
        """Return the row with a warning. Without a fix, the advice of its code is shown."""
        assert code.kind.is_doubt, f"{code.key} is no warning, so it must not mark a row"
        return self.with_notes([Note(code, text, fix=fix)], "warning")


@dataclass(frozen=True, kw_only=True)
class Probability(RowWithStatus):
    """The probability that a limit state has been reached by an age."""

    table = "probability"
    limit_state: str
    at: float | None
    pf: float | None = None
    beta: float | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class ConditionalProbability(Probability):
    """Such a probability for a part that has survived to some age."""

    survived: float


@dataclass(frozen=True, kw_only=True)
class Hazard(RowWithStatus):
    """The mean rate of failure among the survivors, between the ages `start` and `stop`."""

    table = "hazard"
    limit_state: str
    at: float
    hazard: float | None
    lower: float | None
    upper: float | None
    unit: str = ""  # the study converts the row to the unit of its ages
    start: float
    stop: float


@dataclass(frozen=True, kw_only=True)
class EventRate(Row):
    """The rate at which random events arrive at an age."""

    table = "events"
    at: float
    rate: float
    unit: str = ""  # the study converts the rate to the unit of its ages
    expected: float  # the number of events so far


@dataclass(frozen=True, kw_only=True)
class Life(RowWithStatus):
    """The age at which the probability of failure reaches a target."""

    table = "life"
    limit_state: str
    target_pf: float
    life: float | None = None
    lower: float | None = None
    upper: float | None = None
    unit: str


@dataclass(frozen=True, kw_only=True)
class Band(Probability):
    """A quantile of the probability, over the inputs that stand for a lack of knowledge."""

    table = "bands"
    quantile: float

    @override
    def cells(self) -> dict[str, Any]:
        cells = dict.fromkeys(("limit_state", "at", "quantile")) | vars(self)
        del cells["beta"]
        return cells


@dataclass(frozen=True, kw_only=True)
class ConditionalBand(Band, ConditionalProbability):
    """Such a quantile for a part that has survived to some age."""


@dataclass(frozen=True, kw_only=True)
class LifeBand(Life):
    """A quantile of the life, over the inputs that stand for a lack of knowledge."""

    table = "life_bands"
    quantile: float

    @override
    def cells(self) -> dict[str, Any]:
        return dict.fromkeys(("limit_state", "target_pf", "quantile")) | vars(self)


@dataclass(frozen=True, kw_only=True)
class EpistemicShare(Row):
    """The share of the reliability index's variance that learning one input would remove."""

    table = "worth_learning"
    limit_state: str
    at: float | None
    rank: int
    variable: str
    share: float


@dataclass(frozen=True, kw_only=True)
class OutputValue(RowWithStatus):
    """The value of an output for fixed inputs."""

    table = "outputs"
    output: str
    at: float | None
    value: float | None
    unit: str


@dataclass(frozen=True, kw_only=True)
class Statistics(RowWithStatus):
    """The mean, the standard deviation and three quantiles of an output."""

    table = "statistics"
    output: str
    at: float | None
    mean: float | None = None
    std: float | None = None
    q05: float | None = None
    q50: float | None = None
    q95: float | None = None
    unit: str
    left_out: float = 0.0  # the share of the samples in which the part was gone by then


@dataclass(frozen=True, kw_only=True)
class Quantile(Row):
    """One point of an output's distribution function."""

    table = "distribution"
    output: str
    at: float | None
    probability: float
    value: float | None
    unit: str


@dataclass(frozen=True, kw_only=True)
class Bin(Row):
    """One bin of an output's histogram."""

    table = "histogram"
    output: str
    at: float | None
    lower: float
    upper: float
    share: float
    cdf: float  # at the upper edge
    unit: str


@dataclass(frozen=True, kw_only=True)
class Share(Row):
    """The share of the samples that raise a `ValidityFlag`, whose name is `circumstance`."""

    table = "shares"
    circumstance: str
    after: str | None
    at: float | None
    share: float
    samples: int


@dataclass(frozen=True, kw_only=True)
class RowWithColumns(Row):
    """A row with further columns, which depend on the case."""

    columns: Mapping[str, float | None]


@dataclass(frozen=True, kw_only=True)
class Importance(Row):
    """The value of one input at a design point, and how much it matters there."""

    table = "importance"
    limit_state: str
    at: float | None
    design_point: int
    variable: str
    design_value: float
    unit: str = ""  # the study converts the value to the unit it was given in
    alpha: float
    gamma: float


@dataclass(frozen=True, kw_only=True)
class ConvergenceStep(Row):
    """One line of a method's own trace; each method adds its columns."""

    table = "convergence"


@dataclass(frozen=True, kw_only=True)
class FailedExamples(Row):
    """Points drawn from the failures behind one probability, for rough questions about them.

    The study reads it and leaves it out of the results.
    """

    table = "failed_examples"
    limit_state: str
    at: float | None
    inputs: Inputs
    weights: Array


@dataclass(frozen=True, kw_only=True)
class UpdatedExamples(Row):
    """Points drawn from the parts that agree with the inspections. It too is only for the study."""

    table = "updated_examples"
    inputs: Inputs
    weights: Array


@dataclass(frozen=True, kw_only=True)
class PlannedInspection(RowWithStatus):
    """One inspection of a plan, and the age by which it is due."""

    table = "plan"
    inspection: int
    at: float
    lower: float | None
    upper: float | None
    interval: float  # since the one before
    target_pf: float | None = None
    prevented: float | None = None  # the share of the failures before the next one
    in_service: float | None = None  # the probability that the part goes on after this inspection


@dataclass(frozen=True, kw_only=True)
class PlanCost(RowWithStatus):
    """The expected cost of one number of equally spaced inspections, and its three parts."""

    table = "costs"
    inspections: int
    interval: float
    unit: str = ""  # the study converts the interval to the unit of its ages
    cost: float | None
    lower: float | None
    upper: float | None
    inspection_cost: float
    repair_cost: float
    failure_cost: float
    cheapest: int = 0  # 1 in one row


@dataclass(frozen=True, kw_only=True)
class PlanSpan(RowWithStatus):
    """The ages that a plan covers. Its notes are the doubts that the plan has as a whole."""

    table = "plan_span"
    limit_state: str
    start: float
    until: float
    unit: str = ""  # the study converts the ages to its own unit
    target_pf: float | None = None


@dataclass(frozen=True, slots=True)
class Solution:
    """All that a method gives for one analysis."""

    rows: Sequence[Row]
    notes: Sequence[Note] = field(default_factory=tuple)
    files: Mapping[str, str] = field(default_factory=dict)  # their text, by name
