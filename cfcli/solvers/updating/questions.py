"""Probabilities, removals and costs as functions of the means of terms.

There are two populations: the part in service, and the new parts that may replace it. A question
gives its value, and for each population the combination of terms whose mean has the same error.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cfcli.quick_dataclass import dataclass
from cfcli.solvers.updating.terms import Combination, Term

IN_SERVICE, NEW = 0, 1  # the populations

# Gives the means of some terms in one population. It gets them together, to run the model once.
Means = Callable[[int, Sequence[Term]], Sequence[float]]


class Linearised(NamedTuple):
    """A value, and for each population how it changes with the mean of each term."""

    value: float
    influences: tuple[Combination, Combination]


Question = Callable[[Means], Linearised]


def summed(parts: Iterable[tuple[float, Combination]]) -> Combination:
    """Return the sum of some combinations, each times a factor."""
    total: Combination = defaultdict(float)
    for factor, combination in parts:
        for term, coefficient in combination.items():
            total[term] += factor * coefficient
    return dict(total)


def mean_of(term: Term) -> Question:
    """Return the question of one term's mean, for the part in service."""
    return lambda means: Linearised(means(IN_SERVICE, [term])[0], ({term: 1.0}, {}))


def _chained(value: float, parts: Sequence[tuple[float, Linearised]]) -> Linearised:
    """Return a value whose derivatives by some others are known."""
    first, new = (summed((k, each.influences[i]) for k, each in parts) for i in (IN_SERVICE, NEW))
    return Linearised(value, (first, new))


def scaled_by(question: Question, factor: float) -> Question:
    """Return the question of another's answer times a factor."""

    def times(means: Means) -> Linearised:
        answer = question(means)
        return _chained(factor * answer.value, [(factor, answer)])

    return times


def ratio(top: Question, bottom: Question) -> Question:
    """Return the question of a quotient. It is NaN where no part is found for its denominator."""

    def question(means: Means) -> Linearised:
        above, below = top(means), bottom(means)
        if not below.value:
            return _chained(math.nan, [(1.0, below)])
        value = above.value / below.value
        return _chained(value, [(1 / below.value, above), (-value / below.value, below)])

    return question


def given_survival(later: Question, earlier: Question) -> Question:
    """Return the probability of failing between two ages, for a part that reaches the first."""

    def question(means: Means) -> Linearised:
        late, early = later(means), earlier(means)
        if (left := 1 - early.value) <= 0:
            return _chained(math.nan, [(1.0, early)])
        value = max(late.value - early.value, 0.0) / left
        return _chained(value, [(1 / left, late), ((value - 1) / left, early)])

    return question


@dataclass(frozen=True, slots=True)
class Service:
    """The service of one part: from its installation, past some inspections, to an end.

    Its ages are those of the part that was there first, whose own service starts at zero.
    """

    installed: float
    dates: Sequence[float]
    end: float

    def own(self, age: float) -> float:
        """Return the age of this part. It is rounded, so that equal intervals give equal ages."""
        return float(f"{age - self.installed:.12g}") if self.installed else age

    def passed(self, age: float) -> tuple[float, ...]:
        """Return the part's own ages at the inspections before an age."""
        return tuple(self.own(date) for date in self.dates if date < age)

    def inspected(self, date: float) -> Term:
        """Return the term of the part's being in service at one of its inspections."""
        return Term(after=self.own(date), intact_at=self.own(date), passed=self.passed(date))

    def removed(self, date: float) -> Term:
        """Return the term of the part's removal at one of its inspections."""
        return replace(self.inspected(date), removed_at=self.own(date))

    def fails(self, after: float | None, by: float) -> Term:
        """Return the term of failure in service between two ages with no inspection between."""
        start = None if after is None else self.own(after)
        return Term(after=start, by=self.own(by), passed=self.passed(by))


def failures(service: Service) -> Combination:
    """Return the probability that a part fails in its service."""
    starts = [None, *service.dates]
    return {
        service.fails(*span): 1.0
        for span in zip(starts, [*service.dates, service.end], strict=True)
    }


def removals(service: Service) -> Combination:
    """Return the probability that a part is removed in its service."""
    return {service.removed(date): 1.0 for date in service.dates}


def expected(
    amount: Callable[[Service], Combination], dates: Sequence[float], end: float, *, replaces: bool
) -> Question:
    """Return the question of an amount that adds up over the part and all that replace it.

    A part that is installed at one date meets the later ones, so the renewal equation is solved
    backwards for the amounts, and forwards for how often a part is installed at each date.
    """
    services = [Service(0.0, dates, end)]
    services += [Service(date, dates[j + 1 :], end) for j, date in enumerate(dates) if replaces]
    amounts = [amount(service) for service in services]
    exits = [[s.removed(date) for date in s.dates] if replaces else [] for s in services]

    def question(means: Means) -> Linearised:
        known = []
        for population, own in ((IN_SERVICE, slice(1)), (NEW, slice(1, None))):
            terms = list({t: None for each in (*amounts[own], *exits[own]) for t in each})
            known.append(dict(zip(terms, means(population, terms) if terms else (), strict=True)))
        count = len(services)
        totals, whole, installed = [0.0] * count, list(amounts), [1.0] + [0.0] * (count - 1)
        for j in reversed(range(count)):
            whole[j] = summed(
                [(1.0, amounts[j]), (1.0, dict(zip(exits[j], totals[j + 1 :], strict=True)))]
            )
            totals[j] = sum(k * known[min(j, NEW)][term] for term, k in whole[j].items())
        for j in range(count):
            for later, term in enumerate(exits[j], start=j + 1):
                installed[later] += installed[j] * known[min(j, NEW)][term]
        return Linearised(totals[0], (whole[0], summed(zip(installed[1:], whole[1:], strict=True))))

    return question
