"""What a reader needs first: whether to trust the result, and its main answers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cfcli.core.tables import Status
from cfcli.report.cells import cell, failure_by, number, point_label
from cfcli.report.next_inspection import Due, most_urgent
from cfcli.report.result import NOT_RUN, AnalysisResult, Record, Result, prominence
from cfcli.report.result_json import is_edited

_MOST_ANSWERS = 8  # of one table


@dataclass(frozen=True, slots=True)
class Headline:
    """The verdict at the top of a report."""

    tone: Status | Literal["neutral"]  # only a requirement that is met earns green
    text: str
    detail: str


@dataclass(frozen=True, slots=True)
class Answer:
    """One main number of an analysis, as the top of a report shows it."""

    quantity: str
    value: str
    bounds: str
    status: str


def headline(result: Result) -> Headline:
    """Return the verdict on a whole result."""
    if is_edited(result):
        detail = "result.json is not as cfcli wrote it, so trust nothing here. Run the case again."
        return Headline("failed", "These results were edited", detail)
    found = _of_analyses(result)
    if not (missing := result["provenance"].get("run", {}).get(NOT_RUN)):
        return found
    detail = f"Not run, so that any requirement there is not judged: {missing}. {found.detail}"
    if found.tone == "failed":
        return Headline("failed", found.text, detail)
    return Headline("warning", "Only some of the analyses were run", detail)


def _of_analyses(result: Result) -> Headline:
    analyses = result["analyses"].values()
    verdicts = [analysis["require"]["met"] for analysis in analyses if "require" in analysis]
    failed, doubted = (sum(a["status"] == s for a in analyses) for s in ("failed", "warning"))
    trust = [f"{_of(failed, result)} failed to give every number."] * bool(failed)
    trust += [f"{_of(doubted, result)} gave numbers with a warning."] * bool(doubted)
    detail = " ".join(trust) or "Every number meets the accuracy that its method promises."
    if not all(verdicts):
        return Headline("failed", "A requirement is not met", detail)
    if not verdicts and result.get("model") != "calibration":
        detail += " No requirement was judged, so this says nothing of whether the part is safe."
    if failed:
        return Headline("failed", "An analysis failed", detail + _ALSO_MET * bool(verdicts))
    if verdicts:
        text = "The requirement is met" if len(verdicts) == 1 else "All requirements are met"
        return Headline("warning" if doubted else "ok", text + _DOUBTS * bool(doubted), detail)
    return Headline("warning" if doubted else "neutral", "Solved" + _DOUBTS * bool(doubted), detail)


_ALSO_MET = " The requirements that were set are met."
_DOUBTS = ", with warnings"


def _of(count: int, result: Result) -> str:
    total = len(result["analyses"])
    return "The analysis" if total == 1 else f"{count} of {total} analyses"


def answers(analysis: AnalysisResult, swept: Sequence[str]) -> list[Answer]:
    """Return the highest probabilities and the shortest lives.

    Or what else the analysis is about.
    """
    tables = analysis["tables"]
    found = [*_probabilities(tables.get("probability", []), swept)]
    found += _lives(tables.get("life", []), swept)
    found += _bands(tables.get("bands", []), tables.get("life_bands", []), swept)
    if (due := most_urgent(analysis, swept)) is not None:
        found.append(_next_inspection(due, swept))
    if swept:  # no one value of the others stands for a sweep
        return found
    if candidates := tables.get("candidates"):
        return list(map(_candidate, candidates[:_MOST_ANSWERS]))
    for row in tables.get("parameters", [])[:_MOST_ANSWERS]:
        found.append(
            _answer(row, str(row["parameter"]), "estimate", ("q05", "q95"), " (5% to 95%)")
        )
    if not found:
        rows = tables.get("outputs") or tables.get("statistics", [])
        latest = {row["output"]: row for row in sorted(rows, key=lambda r: number(r, "at") or 0.0)}
        order = sorted(latest, key=lambda output: prominence(analysis, output))
        for row in (latest[output] for output in order[: _MOST_ANSWERS // 2]):
            name = f"{'Median of ' * ('q50' in row)}{row['output']}{_place(row, ())}"
            value = "q50" if "q50" in row else "value"
            found.append(_answer(row, name, value, ("q05", "q95"), " (5% to 95%)"))
    return found


def _candidate(row: Record) -> Answer:
    """Return a candidate law's strength, or its AIC where it has none."""
    conditions = [key for key in row if key.partition(" [")[0] in ("life", "temperature")]
    if not conditions:
        return _answer(row, f"AIC of {row['candidate']}", "aic")
    place = ", ".join(f"{key} = {cell(row, key)}" for key in conditions)
    name = f"Strength by {row['candidate']} (AIC {cell(row, 'aic')}), where {place}"
    return _answer(row, name, "strength", ("q05", "q95"), " (5% to 95%)")


def _probabilities(rows: Sequence[Record], swept: Sequence[str]) -> Iterator[Answer]:
    def risk(row: Record) -> tuple[float, float]:
        pf = number(row, "pf")
        return -1.0 if pf is None else pf, number(row, "at") or 0.0

    highest = {row["limit_state"]: row for row in sorted(rows, key=risk)}
    for row in sorted(highest.values(), key=risk, reverse=True)[: _MOST_ANSWERS // 2]:
        name = f"{'Highest probability' if swept else 'Probability'} of "
        name += failure_by(row["limit_state"])
        yield _answer(row, name + _place(row, swept), "pf", table="probability")


def _lives(rows: Sequence[Record], swept: Sequence[str]) -> Iterator[Answer]:
    def length(row: Record) -> float:
        life = number(row, "life")
        return float("inf") if life is None else life

    ordered = sorted(rows, key=length, reverse=True)
    shortest = {(row["limit_state"], row["target_pf"]): row for row in ordered}
    for row in sorted(shortest.values(), key=length)[: _MOST_ANSWERS // 2]:
        name = f"{'Shortest life' if swept else 'Life'} to {failure_by(row['limit_state'])}"
        name += f" at pf = {cell(row, 'target_pf')}{_place(row, swept)}"
        yield _answer(row, name, "life")


def _bands(
    probabilities: Sequence[Record], lives: Sequence[Record], swept: Sequence[str]
) -> Iterator[Answer]:
    """Yield the cautious end of the bands: the highest probability, and the shortest life."""
    for rows, end, answers_of in ((probabilities, max, _probabilities), (lives, min, _lives)):
        quantile = end((number(row, "quantile") or 0.0 for row in rows), default=0.0)
        for answer in answers_of([row for row in rows if row["quantile"] == quantile], swept):
            words = f": its {100 * quantile:g}% quantile over what is not known"
            yield replace(answer, quantity=answer.quantity + words)


def _next_inspection(due: Due, swept: Sequence[str]) -> Answer:
    name = f"{'Earliest next' if swept else 'Next'} inspection"
    name += f", where {point_label(due.span, swept)}" * bool(swept)
    if due.first is None:
        return Answer(
            name, f"none before {due.with_unit(number(due.span, 'until'))}", "", due.status
        )
    bounds = " to ".join(cell(due.first, end) for end in ("lower", "upper"))
    return Answer(name, due.with_unit(number(due.first, "at")), bounds, due.status)


def _place(row: Record, swept: Sequence[str]) -> str:
    words = "" if row.get("at") is None else f" at {cell(row, 'at')}"
    if row.get("survived") is not None:
        has_unit = "at_unit" in row or "survived_unit" in row
        unit = "" if has_unit else f" {row.get('unit') or ''}".rstrip()
        words += f", having survived {cell(row, 'survived')}{unit}"
    return words + f", where {point_label(row, swept)}" * bool(swept)


def _answer(
    row: Record,
    quantity: str,
    value: str,
    ends: tuple[str, str] = ("lower", "upper"),
    meaning: str = "",
    table: str = "",
) -> Answer:
    unit = f" {row['unit']}" if row.get("unit") and row.get(value) is not None else ""
    bounds = " to ".join(cell(row, end, table) for end in ends) + meaning
    has_bounds = any(row.get(end) is not None for end in ends)
    return Answer(quantity, cell(row, value) + unit, bounds * has_bounds, str(row["status"]))
