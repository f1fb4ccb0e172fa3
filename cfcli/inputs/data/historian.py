"""Tables in which each tag has its own times: a row for each reading, or a pair of columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cfcli.inputs.data.figures import is_figure, is_time
from cfcli.inputs.data.grid import Cell, as_text
from cfcli.inputs.data.header_units import without_unit
from cfcli.inputs.data.headings import folded, is_position
from cfcli.inputs.data.layout import Layout, TagColumns
from cfcli.inputs.data.quality import QUALITY
from cfcli.inputs.data.request import ReadOptions, WantedColumn
from cfcli.inputs.data.timestamps import part, stamp_in
from cfcli.inputs.errors import Invalid, choose_like, flow_text, listed, quoted

_TAG = re.compile(
    r"(tag|point|var(iable)?|signal|sensor|channel|parameter|item|kks|fqn)(name|id)?|name"
)
_VALUE = re.compile(r"(tag|var|data|measured)?(value|val)|reading|wert|messwert")
_UNIT = re.compile(r"(eng(ineering)?)?units?|uom|einheit")


class NoSuchTag(Invalid):
    """The file has a row for each reading, but none of a tag that is wanted."""

    def __init__(self, tag: str, tags: Sequence[str]) -> None:
        cause = f"it has a row for each reading, and {len(tags)} tags."
        super().__init__(f"has no column or tag {quoted(tag)}", cause, choose_like(tag, tags))
        self.tag = tag


def with_tags(
    layout: Layout, wanted: Sequence[WantedColumn], reading: ReadOptions
) -> Layout | None:
    """Take the names that are not in the header for tags, if the table has a column of them."""
    clocks = [name for each in wanted if each.role.is_clock for name in each.names]
    names = tuple(
        name
        for each in wanted
        for name in each.names
        if name not in clocks and not layout.header.places(name)
        if not is_position(name) or int(name) > layout.width or reading.tag_column
    )
    columns = tag_columns(layout, reading, names, clocks) if names else None
    return None if columns is None else replace(layout, tags=columns)


def tag_columns(
    layout: Layout, reading: ReadOptions, names: Sequence[str] = (), clocks: Sequence[str] = ()
) -> TagColumns | None:
    """Return the columns of tags and values, or None if it is no such table. Raises Invalid."""
    if reading.tag_column:
        tag = _stated(layout, reading.tag_column)
    else:
        having = [p for p in range(layout.width) if _lists(layout.first_cells(p), names)]
        having += [place for place in _headed(layout, _TAG) if _repeats(layout.first_cells(place))]
        tag = having[0] if having else None
    if tag is None:
        return None
    if reading.value_column:
        value = _stated(layout, reading.value_column)
    else:
        taken = [tag, *(_stated(layout, name) for name in clocks), *_headed(layout, QUALITY)]
        values = _headed(layout, _VALUE) or [
            place
            for place in range(layout.width)
            if place not in taken and any(map(_is_number, layout.first_cells(place)))
        ]
        is_surely_tagged = reading.tag_column or _lists(layout.first_cells(tag), names)
        if len(values) > 1 and is_surely_tagged:
            cause = f"it has a column of tags, and {len(values)} that could hold their values."
            fix = f'add "value_column: {layout.names[values[0]]}" or the like beside the file.'
            raise Invalid("is ambiguous", cause, fix)
        value = values[0] if len(values) == 1 else None
    unit = next(iter(_headed(layout, _UNIT)), None)
    return None if value is None else TagColumns(tag, value, unit, tuple(names))


def spellings_of(name: str, tags: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Return the ways in which a file spells a wanted tag. Raises Invalid.

    Historians ignore the case of a tag. As with a header, its unit in brackets may be left out.
    """
    if len(folded(name)) == 1 or any(
        each != name and folded(each) == folded(name) for each in wanted
    ):
        return [tag for tag in tags if tag == name]
    found = [tag for tag in tags if folded(tag) == folded(name)]
    found = found or [tag for tag in tags if folded(without_unit(tag)) == folded(name)]
    if len(set(map(folded, found))) > 1:
        cause = f"{quoted(name)} could be the tag {listed(map(quoted, found))}."
        raise Invalid("is ambiguous", cause, "give the tag in full.")
    return found


def check_tags_not_mixed(layout: Layout, wanted: Sequence[WantedColumn]) -> None:
    """Refuse to read the values of several tags as if they were one signal."""
    asked = {place for each in wanted if each.role.is_logged for place in layout.places_of(each)}
    for tag in _headed(layout, _TAG) if asked & set(_headed(layout, _VALUE)) else ():
        tags = list(dict.fromkeys(map(as_text, cells := layout.first_cells(tag))))
        if layout.tags is None and len(tags) > 1 and _repeats(cells):
            cause = f"its values belong to several tags, such as {quoted(tags[0])}."
            raise Invalid(
                "mixes tags", cause, f'name the tag as the column: "column: {flow_text(tags[0])}".'
            )


def own_clock(layout: Layout, clock: int, place: int) -> tuple[int, bool] | None:
    """Return a second column of timestamps that stands directly before a column of readings.

    Some historians write a pair of columns, time and value, for each tag. The flag says whether
    the header shows that this is such a pair.
    """
    if (before := place - 1) in (clock, -1) or layout.tags is not None:
        return None
    stamps = (stamp_in(cell) for cell in layout.first_cells(before)[:20] if is_time(cell))
    if not any(stamp and part(stamp, "hour") for stamp in stamps):
        return None
    ours, theirs, value = (folded("".join(layout.header.cells(p))) for p in (clock, before, place))
    is_alike = re.sub(r"[\W\d]", "", ours) == re.sub(r"[\W\d]", "", theirs)
    stem = re.sub(r"time(stamp)?|date|\W", "", theirs)
    is_pair = is_alike or (stem != "" and re.sub(r"\W", "", value).startswith(stem))
    return (before, is_pair) if abs(before - clock) > 1 else None


def _headed(layout: Layout, pattern: re.Pattern[str]) -> list[int]:
    return [
        place
        for place in range(layout.width)
        if any(pattern.fullmatch(folded(cell)) for cell in layout.header.cells(place))
    ]


def _stated(layout: Layout, name: str) -> int | None:
    if found := layout.header.places(name):
        return found[0]
    return int(name) - 1 if is_position(name) and 0 < int(name) <= layout.width else None


def _lists(cells: Sequence[Cell], names: Sequence[str]) -> bool:
    """Whether a column has these tags. A number must recur to be one, and no mere reading."""
    counts = Counter(map(folded, cells))
    is_few = 2 * len(counts) <= len(cells)
    return any(counts[folded(name)] and (is_few or not is_figure(name)) for name in names)


def _repeats(cells: Sequence[Cell]) -> bool:
    return len(set(cells)) < len(cells)


def _is_number(cell: Cell) -> bool:
    return is_figure(cell) and not is_time(cell)
