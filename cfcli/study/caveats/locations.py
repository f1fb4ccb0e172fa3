"""Let a range that only some locations leave mark only the rows that those locations can change.

Every mesh has nodes that are cooler or less stressed than any test of its steel. They must not cast
doubt on the governing node, nor on the whole part while they are far from governing it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cfcli.core.event import Age
from cfcli.core.model import FEW_LOCATIONS, Caveat, MultiLocationModel
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Life, OutputRole, Row

_NEGLIGIBLE = 0.01  # of the part's probability
_HARMLESS = "; even by a cautious estimate, that does not change the result of the whole part"


class LocatedCaveats:
    """The caveats of a case, as they apply to each row of one analysis."""

    def __init__(self, caveats: Sequence[Caveat], problem: Problem, rows: Sequence[Row]) -> None:
        self._caveats, self._model = caveats, problem.model
        self._located: MultiLocationModel | None = None  # if any caveat is of only some locations
        self._harmless: list[Caveat] = []
        model = problem.model
        if not isinstance(model, MultiLocationModel) or not any(c.exposed for c in caveats):
            return
        self._located = model
        ages = [_age_of(row) for row in rows if self._is_of_the_part(row)]
        known: list[Age] = [*sorted(age for age in ages if age)]
        known = known or [None] * bool(ages and model.end)
        # An inspection may clear the worst location, and so promote any other.
        if known and not problem.is_inspected:
            self._harmless = [
                each
                for each in caveats
                if each.exposed and each.safe_side
                if all(
                    model.share_added_by(each.exposed, age) < _NEGLIGIBLE
                    for age in {known[0], known[-1]}
                )
            ]

    def of(self, row: Row) -> Sequence[Caveat]:
        """Return the caveats that can apply to a row."""
        if self._located is None:
            return self._caveats
        name = str(getattr(row, "limit_state", None) or getattr(row, "output", ""))
        site = self._located.location_of(name)
        # Among a few locations each is of interest. Among many, only those that can govern are.
        is_spared = self._has_many if site else self._is_of_the_part(row)
        return [
            each
            for each in self._caveats
            if not (is_spared and any(each is other for other in self._harmless))
            if site is None or not each.exposed or site in each.exposed
        ]

    @property
    def remarks(self) -> list[Caveat]:
        """What is left to say of the ranges that mark no row."""
        if not self._has_many:
            return []
        notes = (
            replace(c.note, code=NoteCode.HARMLESS_ANOMALY, text=c.note.text + _HARMLESS, fix="")
            for c in self._harmless
        )
        return [Caveat(0.0, note) for note in notes]

    @property
    def _has_many(self) -> bool:
        return self._located is not None and len(self._located.locations) > FEW_LOCATIONS

    def _is_of_the_part(self, row: Row) -> bool:
        """Tell whether a row is about the failure of the whole part, or its life or damage."""
        if (output := getattr(row, "output", None)) is not None:
            return self._model.role_of(output) in (OutputRole.LIFE, OutputRole.DAMAGE)
        return getattr(row, "limit_state", None) == "failure"


def _age_of(row: Row) -> Age:
    if isinstance(row, Life):
        return row.life
    is_life = getattr(row, "at", None) is None and getattr(row, "value", None) != float("inf")
    return getattr(row, "value" if is_life else "at", None)
