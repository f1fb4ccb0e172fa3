"""Decide, for a whole case, which of its values in degC or degF are temperature differences.

The case is read with each such value as a temperature, and every use of one is recorded. Then:

1. The valid readings with the fewest differences among the variables are found.
2. If those give different numbers, the case is refused.
3. If the one that is left makes an unusual formula, or goes against a variable's name, while
   another valid reading gives other numbers, the case is refused too.

If the reading that is found has differences, the case is read again with it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property, partial
from typing import TypeVar

from cfcli.inputs.errors import Invalid
from cfcli.inputs.formulas.temperature_forms import (
    LinearForm,
    TemperatureKind,
    TemperatureMeaning,
    TemperatureSource,
)
from cfcli.inputs.formulas.temperature_uses import TemperatureRole, Use
from cfcli.inputs.units.quantities import Quantity
from cfcli.quick_dataclass import dataclass

# A search that has tried this many readings asks for explicit units instead. It is reached only by
# a sum of about ten values in degC or more, of which some must be differences.
_MOST_READINGS = 1000
# An input error under one reading can hide further uses, so a case may need several passes.
_MOST_PASSES = 5
_SAME_KELVIN = 1e-6  # offsets that differ by less than this differ only by rounding

Returned = TypeVar("Returned")


class _ReadAgain(Exception):
    def __init__(self, reading: TemperatureMeaning) -> None:
        self.reading = reading


class _TooManyReadings(Exception):
    pass


@dataclass(eq=False)
class TemperatureInference:
    """The reading with which a case is being read, and the uses that have been met so far."""

    reading: TemperatureMeaning = frozenset()
    is_last_pass: bool = False
    uses: list[Use] = field(default_factory=list)

    def quantity(self, written: Quantity, source: TemperatureSource) -> Quantity:
        """Return the quantity as the present reading takes it."""
        quantity = replace(written, source=source)
        return quantity.as_difference() if source in self.reading else quantity

    def record(
        self, role: TemperatureRole, *forms: LinearForm, report: Callable[[Invalid], None]
    ) -> None:
        """Note one use of temperatures, and how to report an error in it."""
        has_fixed_kind = role in (
            TemperatureRole.TEMPERATURE,
            TemperatureRole.DIFFERENCE,
            TemperatureRole.COMPARED,
        )
        if has_fixed_kind or any(form.has_offset for form in forms):
            self.uses.append(Use(role, forms, report))

    def correct_early(self) -> None:
        """Start again at once if the reading is already wrong, before costly work is done."""
        if not all(use.allows(self.reading) for use in self.uses):
            self._adopt(self._decide()[0])

    def settle(self) -> list[TemperatureSource]:
        """Start again with the right reading, or report why there is none; give the differences."""
        reading, refusals = self._decide()
        self._adopt(reading)
        if reading != self.reading and not refusals:
            changed = reading ^ self.reading
            use = next((u for u in self.uses if changed.intersection(u.sources)), self.uses[0])
            refusals = [partial(use.refuse_as_ambiguous, list(changed))]
        for refuse in refusals:
            refuse()
        sources = dict.fromkeys(source for use in self.uses for source in use.sources)
        return [source for source in sources if source in reading]

    def _adopt(self, reading: TemperatureMeaning) -> None:
        if reading != self.reading and not self.is_last_pass:
            raise _ReadAgain(reading)

    def _decide(self) -> tuple[TemperatureMeaning, list[Callable[[], None]]]:
        reading, refusals = frozenset[TemperatureSource](), []
        for uses in _connected(self.uses):
            group = _Group(uses)
            reading |= group.decide()
            refusals += group.refusals
        return reading, refusals


def with_temperatures_inferred(read: Callable[[TemperatureInference], Returned]) -> Returned:
    """Call `read`, which must call `settle`, until it has been given the right reading."""
    reading: TemperatureMeaning = frozenset()
    for _ in range(_MOST_PASSES - 1):
        try:
            return read(TemperatureInference(reading))
        except _ReadAgain as again:
            reading = again.reading
    return read(TemperatureInference(reading, is_last_pass=True))


def _users(uses: Sequence[Use]) -> dict[TemperatureSource, list[int]]:
    """Return the indices of the uses of each open source."""
    users: dict[TemperatureSource, list[int]] = {}
    for index, use in enumerate(uses):
        for source in use.open_sources:
            users.setdefault(source, []).append(index)
    return users


def _connected(uses: Sequence[Use]) -> Iterator[list[Use]]:
    """Yield the uses in groups that share no open source. Each group keeps their order."""
    users = _users(uses)
    seen = set[int]()
    for first in range(len(uses)):
        group, waiting = [], [first]
        while waiting:
            if (index := waiting.pop()) not in seen:
                seen.add(index)
                group.append(index)
                waiting += [i for source in uses[index].open_sources for i in users.pop(source, [])]
        if group:
            yield [uses[index] for index in sorted(group)]


@dataclass(eq=False)
class _Group:
    """Uses that share open sources, and so must be read together."""

    uses: list[Use]
    refusals: list[Callable[[], None]] = field(default_factory=list)

    @cached_property
    def users(self) -> dict[TemperatureSource, list[int]]:
        return _users(self.uses)

    @property
    def sources(self) -> list[TemperatureSource]:
        return list(self.users)

    def decide(self) -> TemperatureMeaning:
        """Return the reading to take. If `refusals` is then not empty, it is only the least bad."""
        try:
            candidates = self._candidates()
            if not candidates:
                self._refuse_conflict()
                return frozenset()
            best, *others = self._best(candidates)
            if not any(self._refuse_if_different(best, other) for other in others):
                best = self._as_named(best)
                self._refuse_if_doubtful(best)
        except _TooManyReadings:
            use = max(self.uses, key=lambda use: len(use.open_sources))
            self.refusals = [partial(use.refuse_as_ambiguous, use.open_sources)]
            return frozenset()
        return best

    def _candidates(self) -> list[TemperatureMeaning]:
        """Return the valid readings that make no variable a difference without need."""
        found = self.repairs(frozenset())
        # A variable in degC is presumed to be a temperature, but a quantity in a formula or a
        # threshold is not, so each of those is also tried as a difference.
        for reading in _fewest_variables(found):
            for source in self.sources:
                if not source.name and source not in reading:
                    found += self.repairs(reading | {source}, valid=reading)
        return _fewest_variables(list(dict.fromkeys(found)))

    def _best(self, candidates: list[TemperatureMeaning]) -> list[TemperatureMeaning]:
        """Return the candidates that go least against sense, sizes and names.

        Those with the smallest differences come first.
        """

        def demerits(reading: TemperatureMeaning) -> tuple[int, int, int]:
            return (
                sum(use.is_pointless(reading) for use in self.uses),
                sum(not use.allows(reading, usual=True) for use in self.uses),
                sum(
                    source.named_as
                    is (
                        TemperatureKind.TEMPERATURE
                        if source in reading
                        else TemperatureKind.DIFFERENCE
                    )
                    for source in self.sources
                ),
            )

        scores = {reading: demerits(reading) for reading in candidates}
        least = min(scores.values())
        best = [reading for reading in candidates if scores[reading] == least]
        return sorted(best, key=lambda reading: sum(abs(source.size or 0) for source in reading))

    def _first_difference(self, one: TemperatureMeaning, other: TemperatureMeaning) -> Use | None:
        """Return the first use at which two readings give different numbers."""
        for index in sorted({index for source in one ^ other for index in self.users[source]}):
            use = self.uses[index]
            rounding = 1e-9 * sum(abs(w) for form in use.forms for w in form.weights.values())
            if not math.isclose(use.effect(one), use.effect(other), abs_tol=rounding):
                return use
        return None

    def _refuse_if_different(
        self, one: TemperatureMeaning, other: TemperatureMeaning, at: Use | None = None
    ) -> bool:
        if (use := self._first_difference(one, other)) is None:
            return False
        use = at or use
        sources = [source for source in use.open_sources if source in one ^ other]
        self.refusals.append(partial(use.refuse_as_ambiguous, sources))
        return True

    def _misnamed(self, reading: TemperatureMeaning) -> set[TemperatureSource]:
        """Return the sources that are named as differences, and could be, but are not read so."""
        return {
            source
            for source in self.sources
            if source.named_as is TemperatureKind.DIFFERENCE
            and source not in reading
            and self._alternatives(reading, {source})
        }

    def _as_named(self, reading: TemperatureMeaning) -> TemperatureMeaning:
        """Follow the names where that changes no comparison, but only how an output is reported.

        With dT above 80 degC, the probability is the same whether both are differences or not.
        """
        misnamed = self._misnamed(reading)
        others = self._alternatives(reading, misnamed) if misnamed else []
        is_same = others and all(self._decide_alike(reading, other) for other in others)
        return others[0] if is_same else reading

    def _decide_alike(self, one: TemperatureMeaning, other: TemperatureMeaning) -> bool:
        """Tell whether the values are only compared and reported, and compare alike in both."""
        deciding = [use for use in self.uses if use.role is not TemperatureRole.RESULT]
        return bool(deciding) and all(
            use.role is TemperatureRole.COMPARED
            and abs(use.effect(one) - use.effect(other)) < _SAME_KELVIN
            for use in deciding
        )

    def _refuse_if_doubtful(self, reading: TemperatureMeaning) -> None:
        """Refuse the first use at which the reading is open to doubt."""
        for use in self.uses:
            if use.is_pointless(reading):
                self.refusals.append(partial(use.refuse_as_pointless, reading))
                return
        for other in self._alternatives(reading, self._misnamed(reading)):
            if self._refuse_if_different(reading, other):
                return
        is_compared = any(use.role is TemperatureRole.COMPARED for use in self.uses)
        for use in self.uses:
            if use.role is TemperatureRole.RESULT and is_compared and use.forms[0].may_be_a_margin:
                continue  # its threshold shows what it is, and is judged in its own turn
            for source in [] if use.is_customary(reading) else reversed(use.open_sources):
                for other in self._alternatives(reading, {source} - reading):
                    if self._refuse_if_different(reading, other, at=use):
                        return

    def _alternatives(
        self, reading: TemperatureMeaning, further: set[TemperatureSource]
    ) -> list[TemperatureMeaning]:
        """Return the valid readings in which these further sources are differences too.

        Unnamed quantities in the same uses may change their meaning to suit.
        """
        beside = {
            source
            for each in further
            for index in self.users[each]
            for source in self.uses[index].open_sources
            if not source.name
        }
        # A reading that compares a temperature with 0 K, say, is valid but no real alternative.
        usual = [
            u
            for u in self.uses
            if u.role is TemperatureRole.COMPARED and u.allows(reading, usual=True)
        ]
        return [
            other
            for other in self.repairs((reading - beside) | further, valid=reading)
            if all(use.allows(other, usual=True) for use in usual)
        ]

    def _refuse_conflict(self) -> None:
        """Refuse the first use that has no valid reading, given those before it."""
        for count, use in enumerate(self.uses, start=1):
            if not _Group(self.uses[:count]).repairs(frozenset()):
                by_itself = not _Group([use]).repairs(frozenset())
                self.refusals.append(partial(use.refuse_as_invalid, by_itself=by_itself))
                return

    def repairs(
        self, start: TemperatureMeaning, valid: TemperatureMeaning | None = None
    ) -> list[TemperatureMeaning]:
        """Return the valid readings that come of making differences only where a use is invalid.

        Given a reading that is known to be valid, only the uses that differ from it are checked.
        """
        changed = {index for source in start ^ (valid or set()) for index in self.users[source]}
        unchecked = set(range(len(self.uses))) if valid is None else changed
        found, waiting, tried = [], [(start, unchecked)], {start}
        while waiting:
            reading, unchecked = waiting.pop()
            broken = next((i for i in sorted(unchecked) if not self.uses[i].allows(reading)), None)
            if broken is None:
                found.append(reading)
                continue
            rest = {index for index in unchecked if index > broken}
            for source in self.uses[broken].open_sources:
                if (repaired := reading | {source}) not in tried:
                    tried.add(repaired)
                    waiting.append((repaired, rest.union(self.users[source])))
            if len(tried) > _MOST_READINGS:
                raise _TooManyReadings
        return found


def _fewest_variables(readings: list[TemperatureMeaning]) -> list[TemperatureMeaning]:
    """Drop each reading whose differences include all the variables of another, and more."""
    variables = [{source for source in reading if source.name} for reading in readings]
    return [
        reading
        for reading, own in zip(readings, variables, strict=True)
        if not any(other < own for other in variables)
    ]
