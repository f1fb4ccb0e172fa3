"""The rows along age of one limit state, from any method's estimates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from cfcli.core.event import Age
from cfcli.core.evidence import BEFORE_ANY_AGE
from cfcli.core.tables import ConditionalProbability, Hazard, Probability, Row
from cfcli.solvers.reliability.estimate import Estimate


class Curve(Protocol):
    def __call__(self, age: Age, since: float | None, final: bool = True) -> Estimate:
        """The probability of failure by the age, given survival to `since`.

        One that is not final only guides a search, and need not be checked.
        """


def given_survival(curve: Curve, age: Age, since: float | None) -> Estimate:
    if since is not None and age is not None and age <= since:
        return Estimate(pf=0.0, lower=0.0, upper=0.0, note="the part has survived this age")
    return curve(age, since)


def probability_rows(
    name: str, ages: Sequence[Age], since: float | None, curve: Curve, done: Callable[[], None]
) -> Iterator[Row]:
    estimates: dict[Age, Estimate] = {}
    earlier = None
    for age in sorted(set(ages), key=lambda age: math.inf if age is None else age):
        estimates[age] = estimate = _not_below(given_survival(curve, age, since), earlier)
        earlier = estimate if estimate.status == "ok" else earlier
        done()
    estimates = dict(zip(estimates, _in_order(list(estimates.values())), strict=True))
    for age in ages:
        estimate = estimates[age]
        row = Probability(
            limit_state=name,
            at=age,
            pf=estimate.pf,
            beta=None
            if estimate.pf is None or math.isinf(estimate.index)
            else estimate.index + 0.0,
            lower=estimate.lower,
            upper=estimate.upper,
            status=estimate.status,
            note=estimate.note,
        )
        yield (
            row
            if since is None or since == BEFORE_ANY_AGE
            else ConditionalProbability(**vars(row), survived=since)
        )
        yield from estimate.details


def _not_below(estimate: Estimate, earlier: Estimate | None) -> Estimate:
    """The true probability never falls, so on a plateau an estimate's noise must not either."""
    if earlier is None or earlier.pf is None or estimate.pf is None or estimate.pf >= earlier.pf:
        return estimate
    upper = estimate.upper and max(estimate.upper, earlier.upper or earlier.pf)
    raised = replace(estimate, pf=earlier.pf, beta=earlier.beta, upper=upper)
    if estimate.pf >= 0.8 * earlier.pf or (estimate.upper or 0.0) >= (earlier.lower or earlier.pf):
        return raised
    note = f"it came to {estimate.pf:.3g}, which is less than at an earlier age, so it is raised"
    return replace(raised, upper=None).noting(note, "warning")


def _in_order(estimates: list[Estimate]) -> Iterator[Estimate]:
    """Move each doubtful value to lie between the one before it and the next that is trusted."""
    floor = 0.0
    for position, estimate in enumerate(estimates):
        if estimate.pf is not None and estimate.status != "ok":
            later = (e.pf for e in estimates[position:] if e.status == "ok" and e.pf is not None)
            if (pf := min(max(estimate.pf, floor), next(later, 1.0))) != estimate.pf:
                note = f"it came to {estimate.pf:.3g}, and is moved so that pf does not fall"
                lower = estimate.lower and min(estimate.lower, pf)
                upper = estimate.upper and max(estimate.upper, pf)
                estimate = replace(estimate, pf=pf, beta=None, lower=lower, upper=upper)
                estimate = estimate.noting(note)
        floor = estimate.pf or floor
        yield estimate


def hazard_windows(
    ages: Sequence[Age], width: float, step: float
) -> list[tuple[float, float, float]]:
    """(age, start, stop) round each age after zero; of whole steps, where age has them."""
    windows = [(age, age * (1 - width), age * (1 + width)) for age in ages if age]
    if not step:
        return windows
    stops = [max(math.floor(stop / step + 1e-9), 1) for *_, stop in windows]
    return [
        (
            age,
            step * min(math.ceil(start / step), max(math.ceil(age / step - 1e-9), 1) - 1, stop - 1),
            step * stop,
        )
        for (age, start, _), stop in zip(windows, stops, strict=True)
    ]


def hazard_rows(
    name: str, windows: Sequence[tuple[float, float, float]], curve: Curve
) -> Iterator[Hazard]:
    """The mean hazard rate over a narrow window, from the chance of failing within it."""
    for age, start, stop in windows:
        within = curve(stop, start)
        rate, lower, upper = (
            None if p is None else math.inf if p >= 1 else -math.log1p(-p) / (stop - start)
            for p in (within.pf, within.lower, within.upper)
        )
        if rate == math.inf:
            within = within.noting("no part is found to outlast this age", "warning")
        yield Hazard(
            limit_state=name,
            at=age,
            hazard=rate,
            lower=lower,
            upper=upper,
            start=start,
            stop=stop,
            status=within.status,
            note=within.note if within.status != "ok" else "",
        )
