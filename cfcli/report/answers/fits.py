"""What a fit to tests has found, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.core.tables import REJECTING_AIC
from cfcli.inputs.errors import listed
from cfcli.report.answers.rounding import Bounded, exact, figure, with_deviation
from cfcli.report.answers.wording import doubt_of, named
from cfcli.report.cells import number, plain
from cfcli.report.result import AnalysisResult, Record, Result

_MOST_CONSTANTS = 8
_MOST_VALUES = 3
_INTERVAL = ("q05", "q95")
_SUBJECTS = {  # by the column: what it is, and what its interval is of
    "strength": ("The median strength", "that median"),
    "median": ("The median prediction", "a new test"),
}
_CLEARLY_WORSE = 4.0  # an AIC this far above the lowest


def fitted_law(result: Result) -> dict[str, list[str]]:
    """Return the findings of a result's best fit, by topic. A sampled fit is the better one."""
    fits = [each for each in result["analyses"].values() if "parameters" in each["tables"]]
    if not fits or result.get("sweep"):
        return {}
    fit = min(fits, key=lambda each: (each["status"] != "ok", "posterior" not in each["tables"]))
    candidates = fit["tables"].get("candidates", [])
    best = candidates[0]["candidate"] if candidates else None

    def of_best(table: str) -> list[Record]:
        rows = (row for row in fit["tables"].get(table, []) if row.get("candidate") == best)
        return [row for row in rows if row.get("source", "requested") == "requested"]

    strengths = (_value(fit, row, "strength") for row in of_best("strengths")[:_MOST_VALUES])
    predictions = (_value(fit, row, "median") for row in of_best("predictions")[:_MOST_VALUES])
    return {
        "Best law": [*_ranking(candidates), *_rejected(candidates)],
        "Constants": [_constants(fit, of_best("parameters"), of_best("likelihood"))],
        "Strength": [*strengths, *_spread(fit, candidates)],
        "Prediction": list(predictions),
    }


def _spread(fit: AnalysisResult, candidates: Sequence[Record]) -> Iterator[str]:
    strengths = [value for row in candidates if (value := number(row, "strength")) is not None]
    if len(strengths) > 1:
        span = f"{figure(min(strengths))} to {figure(max(strengths))} {candidates[0]['unit']}"
        text = f"The candidate laws give strengths from {span}{_conditions(candidates[0])}."
        yield text + doubt_of(fit, candidates)


def _ranking(candidates: Sequence[Record]) -> Iterator[str]:
    if len(candidates) < 2:
        return
    gaps = [(number(row, "delta_aic"), named(row["candidate"])) for row in candidates[1:]]
    close = [name for gap, name in gaps if gap is not None and gap < _CLEARLY_WORSE]
    text = f"Of {len(candidates)} candidate laws, {named(candidates[0]['candidate'])} fits best"
    yield f"{text} by AIC" + (
        f", but not clearly better than {listed(close, 'or')}." if close else "."
    )


def _rejected(candidates: Sequence[Record]) -> Iterator[str]:
    poor = [row for row in candidates if (number(row, "delta_aic") or 0.0) > REJECTING_AIC]
    if poor:
        yield f"The tests reject {listed((named(row['candidate']) for row in poor), 'and')}."


def _constants(fit: AnalysisResult, rows: Sequence[Record], totals: Sequence[Record]) -> str:
    def constant(row: Record) -> str:
        value, std = number(row, "estimate"), number(row, "std")
        if value is None:
            return f"no value of {named(row['parameter'])}"
        amount = with_deviation(value, std) if std else figure(value)
        return f"{named(row['parameter'])} = {amount} {plain(row.get('unit') or '')}".rstrip()

    words = [constant(row) for row in rows[:_MOST_CONSTANTS]]
    words += [f"{len(rows) - len(words)} more constants"] * (len(rows) > len(words))
    tests = f" to {totals[0]['tests']} tests" if totals and totals[0].get("tests") else ""
    text = f"The fit{tests} gives {listed(words, 'and')}, each with its standard deviation."
    return f"{text} The law file has all the digits.{doubt_of(fit, rows)}"


def _conditions(row: Record) -> str:
    """Return the words for the columns that hold a condition, which are headed "name [unit]"."""
    words = []
    for column in row:
        name, _, unit = column.removesuffix("]").partition(" [")
        if unit and (value := number(row, column)) is not None:
            words.append(plain(f"a {name.replace('_', ' ')} of {exact(value)} {unit}"))
    return f" at {listed(words, 'and')}" if words else ""


def _value(fit: AnalysisResult, row: Record, column: str) -> str:
    """Return the sentence on a strength, or on a prediction."""
    subject, spread_of = _SUBJECTS[column]
    if (value := Bounded.of(row, column, _INTERVAL)) is None:
        return f"{subject}{_conditions(row)} was not found."
    unit = f" {plain(row['unit'])}" if row.get("unit") else ""
    text = f"{subject}{_conditions(row)} is {figure(value.value)}{unit}"
    if value.lower is not None and value.upper is not None:
        lower, upper = figure(value.lower), figure(value.upper)
        text += f"; the 90% interval of {spread_of} is {lower} to {upper}{unit}"
    return f"{text}.{doubt_of(fit, [row])}"
