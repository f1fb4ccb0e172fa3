"""Match the analyses and the figures of two results, and judge each change."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import product, zip_longest

from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import point_label
from cfcli.report.comparison.figures import Figure, unit_named
from cfcli.report.result import Result

_ROUNDING = 1e-9  # A change of unit moves a number by less than this share of it.


class Change(StrEnum):
    """How a figure differs between the two results."""

    NONE = "same"
    WITHIN = "within the bounds"
    BEYOND = "beyond the bounds"
    UNBOUNDED = "changed"  # One of the two has no bounds by which to judge it.
    ONLY_OLD = "only in old"
    ONLY_NEW = "only in new"


@dataclass(frozen=True, slots=True)
class Pair:
    """One figure as the old and the new result have it, in one unit. Either may lack it."""

    old: Figure | None
    new: Figure | None

    @property
    def latest(self) -> Figure:
        """The new figure, or the old one if only that exists."""
        figure = self.new or self.old
        assert figure is not None
        return figure

    @property
    def where(self) -> str:
        """The point of any sweep, in words."""
        sides = [side for side in (self.old, self.new) if side]
        point = {path: side.row.get(path) for side in sides for path in side.point}
        return point_label(point, point)

    @property
    def ratio(self) -> float | None:
        """The new value over the old, where that means something."""
        if not (self.old and self.new and self.old.value and self.new.value is not None):
            return None
        unit, ratio = unit_named(self.new.unit), self.new.value / self.old.value
        return ratio if 0 <= ratio < math.inf and not (unit and unit.offset) else None

    @property
    def change(self) -> Change:
        """Whether the two differ, and by more than their numerical errors can explain."""
        old, new = self.old, self.new
        if old is None or new is None:
            return Change.ONLY_NEW if old is None else Change.ONLY_OLD
        if old.value is None or new.value is None:
            is_same = (old.value, old.status) == (new.value, new.status)
            if is_same and _are_equal(old.lower, new.lower):
                return Change.NONE
        elif _are_equal(old.value, new.value):
            return Change.NONE
        for low, high in ((old.lower, new.upper), (new.lower, old.upper)):
            if low is not None and high is not None and low > high:
                return Change.BEYOND
        is_bounded = None not in (old.lower, old.upper, new.lower, new.upper)
        return Change.WITHIN if is_bounded else Change.UNBOUNDED


def _are_equal(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_ROUNDING)


def paired_analyses(
    old: Result,
    new: Result,
    old_figures: Mapping[str, Sequence[Figure]],
    new_figures: Mapping[str, Sequence[Figure]],
) -> list[tuple[str | None, str | None]]:
    """Return the names of the analyses that belong together, with None for a missing one.

    Those of one name do. Any others are taken as renamed if they answer some of the same questions,
    or have the same method. The same method counts first, and then the most questions.
    """
    partners = {name: name for name in new["analyses"] if name in old["analyses"]}
    left = [
        {name: {f.subject for f in own} for name, own in side.items() if name not in partners}
        for side in (old_figures, new_figures)
    ]
    scores = {}
    for (before, asked), (after, asks) in product(left[0].items(), left[1].items()):
        is_alike = old["analyses"][before]["method"] == new["analyses"][after]["method"]
        if (shared := len(asked & asks)) or is_alike:
            scores[before, after] = (shared > 0, is_alike, shared / max(len(asked | asks), 1))
    for before, after in sorted(scores, key=scores.__getitem__, reverse=True):
        if after not in partners and before not in partners.values():
            partners[after] = before
    gone = [name for name in old["analyses"] if name not in partners.values()]
    return [*((partners.get(name), name) for name in new["analyses"]), *zip_longest(gone, [])]


def paired_figures(old: Sequence[Figure], new: Sequence[Figure]) -> Iterator[Pair]:
    """Yield the pairs in the new result's order, and then what only the old one has.

    Where only one of the two sweeps an input, each of its points is set against the other's figure.
    """
    axes = [set(side[0].point) if side else set() for side in (old, new)]
    shared = sorted(axes[0] & axes[1])
    groups: dict[Hashable, tuple[list[Figure], list[Figure]]] = {}
    for side, figures in ((1, new), (0, old)):
        for figure in figures:
            key = figure.subject, tuple(figure.point[path] for path in shared)
            groups.setdefault(key, ([], []))[side].append(figure)
    for before, after in groups.values():
        if before and after:
            before = [figure.in_unit(after[0].unit) for figure in before]
        if axes[0] == axes[1] or not (before and after):
            yield from (Pair(*both) for both in zip_longest(before, after))
        elif len(before) == 1 or len(after) == 1:
            yield from (Pair(*both) for both in product(before, after))
        else:  # Each sweeps an input that the other does not, so no two points are alike.
            yield from (Pair(None, figure) for figure in after)
            yield from (Pair(figure, None) for figure in before)
