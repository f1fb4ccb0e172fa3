"""The rows of a part with many locations, for the methods that work to a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cfcli.core.event import Age, Mask
from cfcli.core.problem import FEW_LOCATIONS, Indices, MultiLocationModel, Problem
from cfcli.graph.arrays import Array
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.method import Averaging
from cfcli.solvers.reliability import locations
from cfcli.solvers.reliability.design_points import survey
from cfcli.solvers.reliability.estimate import Estimate, Progress, agree, conditional
from cfcli.solvers.reliability.locations import Level, Modes

# The method's own estimate for one limit state, by its name; the rest is as for a `Curve`.
Alone = Callable[[str, Age, float | None, bool], Estimate]

_SURVEYED = 6
_RESCUED = 20  # locations that miss the tolerance, and are then solved on their own
_BUDGET = 30_000_000  # samples times locations
_NEGLIGIBLE = 1e-5
_WIDE = 0.4


@dataclass(eq=False)
class Curves:
    problem: Problem  # with every limit state of its model
    model: MultiLocationModel
    how: Averaging
    alone: Alone
    seed: int
    _known: dict[tuple[Age, float | None, bool], list[Estimate]] = field(default_factory=dict)
    _undefined: float = math.inf  # the distance of the nearest NaN

    def for_states(self, names: Iterable[str]) -> dict[str, Curve]:
        """Of `failure`, and of the locations among the names if they are many or serve it."""
        indices = {name: index for index, name in enumerate(self.model.locations)}
        chosen = {name: partial(self.of, indices[name]) for name in names if name in indices}
        curves: dict[str, Curve] = {"failure": self.anywhere}
        return curves | chosen if len(chosen) > min(FEW_LOCATIONS, len(indices) - 1) else curves

    @property
    def _is_few(self) -> bool:
        return len(self.model.locations) <= FEW_LOCATIONS

    def of(self, index: int, age: Age, since: float | None, final: bool = True) -> Estimate:
        if self._is_few:
            return self._alone(index, age, since, final)
        return self._each(age, since, final)[index]

    def _alone(self, index: int, age: Age, since: float | None, final: bool) -> Estimate:
        return self.alone(self.model.locations[index], age, since, final)

    def _each(self, age: Age, since: float | None, final: bool) -> list[Estimate]:
        if (key := (age, since, final)) not in self._known:
            indices = range(len(self.model.locations))
            if self._is_few or not self.model.copies.correlations.size:
                self._known[key] = [self._alone(index, *key) for index in indices]
            else:
                with np.errstate(all="ignore"):
                    self._known[key] = self._together(*key)
        return self._known[key]

    def _margins(self, points: Array, which: Indices, age: Age) -> Array:
        """A NaN counts as failure."""
        margins = self.model.margins(self.model.copies.physical(points), which, age)
        if (undefined := np.isnan(margins)).any():
            distances = np.broadcast_to(np.linalg.norm(points, axis=0), margins.shape)
            self._undefined = min(self._undefined, float(distances[undefined].min()))
            margins[undefined] = -np.inf
        return margins

    def _pool(self, age: Age) -> Array:
        """The directions of the design points of a few locations, the worst among them."""
        copies, everywhere = self.model.copies, np.arange(len(self.model.locations))
        size, rows = (
            copies.correlations.size,
            {name: i for i, name in enumerate(copies.space.names)},
        )
        order = self._margins(np.zeros((size, 1, 1)), everywhere, age)[:, 0].argsort()
        pool = [np.zeros(size)]
        for rank in np.unique(np.geomspace(1, order.size, _SURVEYED).astype(int)):
            states = {"": self.model.alone(int(order[rank - 1]))}
            event = replace(self.problem, space=copies.space, limit_states=states).event("", age)
            factor, sign = (
                copies.factor[[rows[name] for name in event.space.names]],
                1 - 2 * event.holds_at_origin,
            )
            for point in (
                survey(event, thrifty=True).that_matter(1e-6)[:8] if event.is_random else ()
            ):
                direction = sign * np.linalg.lstsq(factor, event.space.factor @ point.direction)[0]
                pool += [direction] * bool((np.array(pool) @ direction).max() < 0.98)
        return np.vstack([*pool[1:], np.eye(size), -np.eye(size)])

    def _together(self, age: Age, since: float | None, final: bool) -> list[Estimate]:
        count, rng = len(self.model.locations), np.random.default_rng(self.seed)
        modes = Modes.along(self._pool(age), self._margins, np.arange(count), age)
        wanted, spent, found = np.ones(count, bool), 0, dict[int, Estimate]()
        tolerance, most = self._effort(self.how.tolerance, final)
        for samples, values, errors in locations.each(
            self._margins, modes, _both(age, since), wanted, rng
        ):
            spent += samples * int(wanted.sum()) // 2
            for index in np.flatnonzero(wanted).tolist():
                found[index] = estimate = _estimate(samples, values[:, index], errors[:, index])
                wanted[index] = bool(estimate.pf) and estimate.precision > tolerance
            if not wanted.any() or 2 * spent > most or samples > most / 50:
                break
        estimates = [
            self._judged(found[i], self.model.locations[i], age, self.how.tolerance)
            for i in range(count)
        ]
        ranked = sorted(range(count), key=lambda index: -(estimates[index].pf or 0.0))
        doubted = [index for index in ranked if estimates[index].status != "ok"][:_RESCUED]
        for index in {*doubted, *(i for i in ranked if not estimates[i].pf)} if final else ():
            estimates[index] = self._alone(index, age, since, final)
        for index in (ranked[0], ranked[count // 2]) if final else ():
            if not agree(estimates[index], other := self._alone(index, age, since, final), 5.0):
                note = f"{self.model.locations[index]} on its own gives {other.pf or 0.0:.3g}"
                return [
                    replace(e, upper=None).noting(f"{note}, which disagrees", "warning")
                    for e in estimates
                ]
        return estimates

    def _effort(self, tolerance: float, final: bool) -> tuple[float, int]:
        most = self.how.most * len(self.model.locations) if self.how.most else _BUDGET
        return (tolerance, most) if final or self._is_few else (4 * tolerance, most // 8)

    def _judged(self, estimate: Estimate, name: str, age: Age, tolerance: float) -> Estimate:
        if not estimate.pf or estimate.lower is None or estimate.upper is None:
            return replace(estimate, upper=None).noting("no failure was found", "warning")
        error = self.problem.model.inaccuracy(age) * min(estimate.pf, 1 - estimate.pf)
        lower, upper = max(estimate.lower - error, 0.0), min(estimate.upper + error, 1.0)
        step = Progress(
            limit_state=name,
            at=age,
            route="lines",
            evaluations=estimate.evaluations,
            pf=estimate.pf,
            lower=lower,
            upper=upper,
        )
        judged = replace(estimate, lower=lower, upper=upper, details=[step])
        if self._undefined**2 < max(judged.index, 0.0) ** 2 + 20:
            note = "the limit state is not a number (NaN) for some inputs, which count as failure"
            judged = replace(judged, lower=0.0).noting(note, "warning")
        if estimate.precision <= (1.01 * tolerance or _WIDE):
            return judged
        goal = f"short of the {tolerance:.2g} asked for" if tolerance else "which is wide"
        return judged.noting(
            f"it stopped at a relative error of {estimate.precision:.2g}, {goal}", "warning"
        )

    def anywhere(self, age: Age, since: float | None, final: bool = True) -> Estimate:
        correlations = self.model.copies.correlations
        is_shared = bool((correlations == 1).all())
        if not correlations.size or (is_shared and self._is_few):
            return self.alone("failure", age, since, final)
        if not correlations.any():
            return _independent(self._each(age, since, final))
        tolerance = self.how.tolerance
        if not (is_shared or self._is_few):
            tolerance = self.how.simulated_tolerance or tolerance
        goal, most = self._effort(tolerance, final)
        with np.errstate(all="ignore"):
            for samples, values, errors in self._levels(age, since):
                estimate = _estimate(samples, values[:, 0], errors[:, 0])
                if not estimate.pf or estimate.precision <= goal or 2 * samples > most:
                    break
        if not estimate.pf and final and not any(each.pf for each in self._each(age, since, final)):
            return _independent(self._each(age, since, final))
        estimate = self._judged(estimate, "failure", age, tolerance)
        return (
            _between(estimate, self._each(age, None, final))
            if final and since is None
            else estimate
        )

    def _levels(self, age: Age, since: float | None) -> Iterator[Level]:
        from scipy.special import ndtr

        pool, everywhere = self._pool(age), np.arange(len(self.model.locations))
        ages, rng = _both(age, since), np.random.default_rng(self.seed)
        modes = [Modes.along(pool, self._margins, everywhere, each) for each in ages]
        chances = [ndtr(-each.radii[:, 0]) for each in modes]
        kept = _that_matter(chances[0]) | _that_matter(chances[0] - sum(chances[1:]))
        correlations = self.model.copies.correlations
        if (correlations == 1).all():
            return locations.worst(self._margins, modes[0].of(kept), pool, ages, rng)
        return locations.any_of(self._margins, modes[0].of(kept), correlations, ages, rng)


def _both(age: Age, since: float | None) -> list[Age]:
    return [age] if since is None else [age, since]


def _that_matter(chances: Array) -> Mask:
    order, kept = chances.argsort(), np.empty(chances.size, bool)
    kept[order] = np.maximum(chances[order], 0.0).cumsum() >= _NEGLIGIBLE * chances.max()
    return kept


def _estimate(evaluations: int, values: Array, errors: Array) -> Estimate:
    """From the probability; or from what it gains after the age survived, and what it was then."""
    late, *early = (
        Estimate(
            pf=min(value, 1.0) * (value > 1e-290),
            lower=min(max(value - error, 0.0), 1.0),
            upper=min(value + error, 1.0),
            evaluations=evaluations,
        )
        for value, error in zip(values.tolist(), (errors + 1e-4 * values).tolist(), strict=True)
    )
    return conditional(late, early[0].complement()) if early else late


def _independent(estimates: Sequence[Estimate]) -> Estimate:
    def joined(values: list[float | None]) -> float | None:
        if None in values:
            return None
        with np.errstate(divide="ignore"):
            return float(-np.expm1(np.log1p(-np.array(values, float)).sum())) + 0.0

    pf, lower, upper = (
        joined([getattr(e, key) for e in estimates]) for key in ("pf", "lower", "upper")
    )
    if pf is None:
        return Estimate.failed("a location has no probability")
    whole = Estimate(pf=pf, lower=lower, upper=upper)
    doubted = [each for each in estimates if each.status != "ok"]
    if not doubted or (upper is not None and sum(e.upper or 0.0 for e in doubted) < 1e-4 * pf):
        return whole
    return whole.noting(
        f"at one location, {max(doubted, key=lambda e: e.pf or 0.0).note}", "warning"
    )


def _between(estimate: Estimate, each: Sequence[Estimate]) -> Estimate:
    """It is no less than that of any location, and no more than their sum."""
    least, most = max(e.lower or 0.0 for e in each), sum(e.upper or e.pf or 0.0 for e in each)
    if estimate.pf is None or estimate.upper is None or estimate.lower is None:
        return estimate
    slack = estimate.upper - estimate.lower
    if least - slack <= estimate.upper and estimate.lower <= most + slack:
        pf = min(max(estimate.pf, max(e.pf or 0.0 for e in each)), estimate.upper)
        return replace(estimate, pf=pf)
    note = "it disagrees with the probabilities of the locations, so the bounds are theirs"
    return replace(estimate, pf=min(most, 1.0), lower=least, upper=min(most, 1.0)).noting(
        note, "warning"
    )
