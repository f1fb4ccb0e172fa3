"""Put the governing location, the mechanism and the main inputs of a result in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.core.tables import OutputRole
from cfcli.inputs.errors import listed
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.governing import Governing, age_of, life_of
from cfcli.report.answers.outputs import worst_output
from cfcli.report.answers.probability import probability_in_words
from cfcli.report.answers.rounding import Bounded, exact
from cfcli.report.answers.wording import by_age, doubt_of, location_named, named
from cfcli.report.cells import number
from cfcli.report.result import Record, Result, exhibit_of

_MOST_LOCATIONS = 3
_MOST_INPUTS = 3
_MOST_VALUES = 6
_SMALLEST_SHARE = 0.05
# How the study found the shares of the inputs, and the words for that.
AT_DESIGN_POINT, AMONG_UPDATED, AT_MEDIANS = "design point", "updated inputs", "medians"
_BASES = {
    AT_DESIGN_POINT: "In the most likely failure",
    AMONG_UPDATED: "After the inspections",
    AT_MEDIANS: "At median inputs",
}


def locations(governing: Governing, result: Result, unit: AgeUnit) -> Iterator[str]:
    """Yield the location that is likeliest to fail, and the one that is due first."""
    ranked = governing.ranked if "pf" in governing.row else []
    if len(ranked) > 1 and any(row["pf"] != 0 for row in ranked):
        first, *others = shown = ranked[:_MOST_LOCATIONS]
        nodes = len(governing.rows("nodes"))  # Only the worst nodes of a mesh are ranked.
        among = f"{nodes} nodes" if nodes else f"{len(ranked)} locations"
        text = f"Of {among}, {location_named(first['location'])} governs, with a probability"
        value = probability_in_words(first)
        text += f" {'that is' if value[0].isalpha() else 'of'} {value}{by_age(first, unit)}."
        text += _own_values(result, first["location"])
        # Those that came out as zero are in no order.
        after = [
            f"{location_named(row['location'])} ({probability_in_words(row)})"
            for row in others
            if row["pf"] != 0
        ]
        text += f" Next {'is' if len(after) == 1 else 'are'} {listed(after, 'and')}." * bool(after)
        yield text + doubt_of(governing.analysis, shown)
    yield from _due_first(governing, unit)


def _own_values(result: Result, location: object) -> str:
    """Return what a table of locations gives for one of them."""
    rows = [row for row in exhibit_of(result, "location_values") if row["location"] == location]
    values = [f"{named(row['path'])} = {named(row['value'])}" for row in rows]
    return f" It has {listed(values, 'and')}." * (0 < len(values) <= _MOST_VALUES)


def _due_first(governing: Governing, unit: AgeUnit) -> Iterator[str]:
    rows = governing.rows("due")
    target = min((number(row, "target_pf") or 0.0 for row in rows), default=0.0)
    rows = [row for row in rows if row["target_pf"] == target and row["life"] is not None]
    if not rows:
        return
    shown = [unit.converted("due", row, governing.analysis) for row in rows[:_MOST_LOCATIONS]]
    dates = [
        f"{location_named(row['location'])} {_when(row, unit)}"
        for row in sorted(shown, key=life_of)
    ]
    text = f"A probability of {exact(target)} is reached first by {listed(dates, 'and then')}."
    # The lives are in hours, as `age_of` is.
    due = sum(life_of(row) <= age_of(governing.row) for row in rows)
    if due > _MOST_LOCATIONS and governing.row.get("at") is not None:
        text += f" In all, {due} locations reach it{by_age(governing.row, unit)}."
    yield text + doubt_of(governing.analysis, shown)


def _when(row: Record, unit: AgeUnit) -> str:
    life, remaining = Bounded.of(row, "life"), number(row, "remaining")
    if life is None or not life.value or remaining == 0:
        return "(already)"
    if remaining is None:
        return f"(at {unit.found(life, row.get('unit'))})"
    return f"(in {unit.found(life.less(life.value - remaining), row.get('unit'))})"


def location_without_scatter(result: Result) -> str | None:
    """Return the location whose life, or else whose damage, is that of the whole part."""
    for role in (OutputRole.LIFE, OutputRole.DAMAGE):
        if (found := worst_output(result, "outputs", "value", role)) is None:
            continue
        analysis, worst = found
        ending = f".{worst['output']}"
        same = {key: worst.get(key) for key in ("value", "at", *result.get("sweep", []))}.items()
        for row in analysis["tables"]["outputs"] if worst["value"] else ():
            if str(row["output"]).endswith(ending) and same <= row.items():
                return str(row["output"]).removesuffix(ending)
    return None


def mechanism(result: Result, analysis: str) -> Iterator[str]:
    """Yield what drives the part towards failure, as the study found it for an analysis."""
    for row in exhibit_of(result, "mechanisms"):
        if row["analysis"] == analysis:
            place = f" at {location_named(row['location'])}" * bool(row["location"])
            basis = _BASES.get(str(row["basis"]), _BASES[AT_MEDIANS])
            if row.get("is_at_life"):
                basis = "At the end of the life, however"
            yield f"{basis}, the governing mechanism{place} is {row['mechanism']}."


def main_inputs(result: Result, governing: Governing | None) -> Iterator[str]:
    """Yield the inputs that matter most, and the one that is most worth learning."""
    name = governing.name if governing else None
    if rows := [row for row in exhibit_of(result, "main_inputs") if row["analysis"] == name]:
        if len(rows) == 1:
            yield f"The only random input behind this is {named(rows[0]['variable'])}."
        else:
            # Inspections tie the inputs to each other, so their shares overlap and only rank them.
            is_updated = rows[0]["basis"] == AMONG_UPDATED
            yield from _shares(rows, "share", None if is_updated else " of the uncertainty")
    elif not result.get("sweep"):
        tables = (each["tables"].get("sobol") for each in result["analyses"].values())
        if indices := next(filter(None, tables), None):
            last = {key: indices[-1].get(key) for key in ("output", "at")}
            rows = [row for row in indices if last.items() <= row.items()]
            yield from _shares(rows, "total", f" of the variance of {named(last['output'])}")
    for row in governing.at_its_age("worth_learning") if governing else ():
        if governing and row["limit_state"] == governing.limit_state and row["rank"] == 1:
            yield f"The input that is most worth learning more about is {named(row['variable'])}."


def _shares(rows: Sequence[Record], column: str, whole: str | None) -> Iterator[str]:
    shares = sorted(((number(row, column) or 0.0, row) for row in rows), key=lambda p: -p[0])
    top = [each for each in shares[:_MOST_INPUTS] if each[0] >= _SMALLEST_SHARE] or shares[:1]
    words = [
        named(row["variable"])
        + ("" if whole is None else f" ({min(share, 1.0):.0%}{whole * (not index)})")
        for index, (share, row) in enumerate(top)
    ]
    subject = "input that matters most is" if len(words) == 1 else "inputs that matter most are"
    opening = "After the inspections, the" if whole is None else "The"
    yield f"{opening} {subject} {listed(words, 'and')}."
