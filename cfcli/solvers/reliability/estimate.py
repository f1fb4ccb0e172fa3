"""One probability, with how far it can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from statistics import NormalDist

from cfcli.core.event import Event
from cfcli.core.notes import Note, NoteCode, as_text
from cfcli.core.tables import ConvergenceStep, Row, Status, worst
from cfcli.quick_dataclass import dataclass

Z95 = 1.959963984540054  # standard errors to either end of a 95% interval
# A complement is solved to this share of the tolerance, since near 0.5 it may not be the rarer.
COMPLEMENT_SHARE = 0.7


def tail(beta: float) -> float:
    """Return Φ(−β), accurately even far into the tail."""
    return math.erfc(beta / math.sqrt(2)) / 2


def reliability_index(pf: float) -> float:
    """Return β = −Φ⁻¹(pf), which is infinite for a certain outcome."""
    if not 0 < pf < 1:
        return math.inf if pf <= 0 else -math.inf
    return -NormalDist().inv_cdf(pf)


@dataclass(frozen=True, kw_only=True)
class RouteStep(ConvergenceStep):
    """The estimate of one route after some evaluations."""

    limit_state: str
    at: float | None
    route: str
    evaluations: int
    pf: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimate:
    """A probability with its 95% bounds, its status and its notes."""

    pf: float | None
    beta: float | None = None  # given only where it is known better than pf says
    lower: float | None = None
    upper: float | None = None
    status: Status = "ok"
    notes: tuple[Note, ...] = ()
    evaluations: int = 0
    details: Sequence[Row] = ()

    @classmethod
    def failed(cls, code: NoteCode, text: str) -> Estimate:
        """Return the estimate that has no number, for this reason."""
        return cls(pf=None, status="failed", notes=(Note(code, text),))

    @classmethod
    def about(cls, pf: float, spread: float, evaluations: int) -> Estimate:
        """Return one with bounds at a factor e^spread either way, as suits a skewed estimate."""
        factor = math.exp(min(spread, 50.0))
        lower, upper = min(pf / factor, 1.0), min(pf * factor, 1.0)
        return cls(pf=min(pf, 1.0), lower=lower, upper=upper, evaluations=evaluations)

    @property
    def index(self) -> float:
        """Its reliability index."""
        assert self.pf is not None
        return reliability_index(self.pf) if self.beta is None else self.beta

    @property
    def precision(self) -> float:
        """The half-width of the bounds, as a share of the value."""
        if self.lower is None or self.upper is None:
            return math.inf
        if self.lower == self.upper:
            return 0.0
        return (self.upper - self.lower) / 2 / self.pf if self.pf else math.inf

    def complement(self) -> Estimate:
        """Return the estimate of the opposite event."""
        if self.pf is None:
            return self
        # Rounded outwards: near 1 the spacing of doubles can exceed the error.
        lower = None if self.upper is None else max(0.0, math.nextafter(1 - self.upper, 0))
        upper = None if self.lower is None else min(1.0, math.nextafter(1 - self.lower, 2))
        return replace(self, pf=1 - self.pf, beta=-self.index, lower=lower, upper=upper)

    @property
    def note(self) -> str:
        """The texts of its notes, joined into one."""
        return as_text(self.notes)

    def noting(self, code: NoteCode, text: str, status: Status = "ok", fix: str = "") -> Estimate:
        """Return the estimate with one more note, and with this status if that is worse."""
        assert code.kind.is_doubt or status == "ok", f"{code.key} must not mark a row"
        return self.with_notes([Note(code, text, fix=fix)], status)

    def with_notes(self, notes: Iterable[Note], status: Status = "ok") -> Estimate:
        """Return the estimate with those of the notes that it lacks, and likewise the status."""
        own = tuple(dict.fromkeys([*self.notes, *notes]))
        return replace(self, notes=own, status=worst([self.status, status]))

    def step(self, event: Event, route: str) -> RouteStep:
        """Return it as a row of the table `convergence`."""
        shown = self.complement() if event.is_reversed else self
        return RouteStep(
            **event.place,
            route=route,
            evaluations=self.evaluations,
            pf=shown.pf,
            lower=shown.lower,
            upper=shown.upper,
        )


def certain(event: Event) -> Estimate:
    """Return the estimate of an event whose outcome is proved."""
    pf = float(bool(event.outcome))
    fails = event.outcome != event.is_reversed
    if not event.is_random:
        note = f"failure is {'certain' if fails else 'impossible'}: no random input affects it"
    elif fails:
        note = "failure is certain: the limit state is reached whatever the inputs"
    else:
        note = "failure is impossible, or rarer than 1e-300: no inputs reach the limit state"
    return Estimate(pf=pf, lower=pf, upper=pf, notes=(Note(NoteCode.PROVED_OUTCOME, note),))


def not_found(event: Event, upper: float | None, evaluations: int) -> Estimate:
    """Return the estimate of an event that no search or sample has met."""
    what = "survival" if event.is_reversed else "failure"
    note = (
        f"no {what} was found: it is impossible, too rare, or confined to a region that was missed"
    )
    return Estimate(
        pf=0.0,
        lower=0.0,
        upper=upper,
        status="warning",
        notes=(Note(NoteCode.NOTHING_FOUND, note),),
        evaluations=evaluations,
    )


def agree(first: Estimate, second: Estimate, errors: float = 3.5) -> bool:
    """Return whether two independent estimates are within so many standard errors of each other."""
    low, high = sorted((first, second), key=lambda estimate: estimate.pf or 0.0)
    if low.pf is None or high.pf is None or low.upper is None or high.lower is None:
        return low.pf == high.pf
    if not low.pf or not high.lower:
        return high.lower <= 2 * low.upper
    reach = math.hypot(math.log(low.upper / low.pf), math.log(high.pf / high.lower))
    return math.log(high.pf / low.pf) <= errors / Z95 * reach + 1e-9


def by_rarer_side(
    event: Event, tolerance: float, solve: Callable[[Event, float], Estimate]
) -> Estimate:
    """Return an event's probability from `solve`, which gets only the rarer side of it.

    A probability near one is then as precise as its complement, and a proved one costs nothing.
    """
    if event.outcome is not None:
        return certain(event)
    rare = event.rarer_side()
    if rare is event or event.excluded:
        return solve(rare, tolerance)
    return solve(rare, COMPLEMENT_SHARE * tolerance).complement()
