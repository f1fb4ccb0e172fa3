"""The probability of failure, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.inputs.errors import listed
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.governing import Governing, age_of, risk_of
from cfcli.report.answers.rounding import Bounded, figure, up
from cfcli.report.answers.wording import by_age, doubt_of, named
from cfcli.report.cells import failure_by, number
from cfcli.report.result import Record

_MOST_AGES = 3
_MOST_QUESTIONS = 3
_MOST_OTHER_STATES = 4
_WORTH_SAYING = 0.1  # a numerical error, as a share of the value
_TOO_WIDE = 1.0  # From this share on, the bounds say more than the value.
_NEARLY_CERTAIN = 0.999
_BASELINES = {  # by the column `without`. The first knows nothing of the part's survival either.
    "inspections": "for a new part that is never inspected",
    "maintenance": "without the planned maintenance",
}


def probability_in_words(row: Record) -> str:
    """Return a row's probability, with its bounds where they are wide."""
    if (pf := Bounded.of(row, "pf")) is None:
        return "not known"
    if pf.value == 0:
        return f"below {figure(pf.upper, 2, up)}" if pf.upper else "zero"
    if pf.value > _NEARLY_CERTAIN and (pf.lower is None or pf.lower > _NEARLY_CERTAIN):
        return "1" if pf.lower == 1 else f"over {_NEARLY_CERTAIN}"
    if pf.lower is None or pf.upper is None:
        return f"about {pf.text()}" + " or more" * (pf.lower is not None)
    lower, upper = pf.ends()
    if pf.error >= _TOO_WIDE:
        return f"between {lower} and {upper}" if pf.lower else f"below {upper}"
    return pf.text() + f" (bounds {lower} to {upper})" * (pf.error > _WORTH_SAYING)


def probabilities(quoted: Sequence[Governing], unit: AgeUnit) -> Iterator[str]:
    """Yield the main analysis's probabilities, and those of others that answer something else."""
    asked: dict[object, list[Governing]] = {}
    for each in quoted:
        if "pf" in each.row:
            asked.setdefault(each.question, []).append(each)
    said: set[object] = set()
    for index, (best, *others) in enumerate(list(asked.values())[:_MOST_QUESTIONS]):
        rows, when = _ages_to_quote(best), by_age(best.row, unit, is_repeated=True)
        if best.question not in said:
            yield _sentence(best, rows, unit, names_analysis=bool(index))
            yield from _other_states(best, when)
            yield from _without_inspections(best, when)
            yield from _bands(best, when)
        yield from _disagreement(best, others)
        said |= {(best.limit_state, f"{age_of(row):.9g}", *best.question[2:]) for row in rows}


def _ages_to_quote(governing: Governing) -> list[Record]:
    """Return the limit state's rows if they are few, and otherwise the one that decides."""
    rows = sorted(governing.own("probability"), key=age_of)
    if len(rows) > _MOST_AGES or governing.swept:
        return [governing.row]
    # Once failure is all but certain, the later ages add nothing.
    certain = (i for i, row in enumerate(rows) if (number(row, "lower") or 0.0) > _NEARLY_CERTAIN)
    return rows[: next(certain, len(rows)) + 1]


def _sentence(
    governing: Governing, rows: Sequence[Record], unit: AgeUnit, *, names_analysis: bool
) -> str:
    values = [
        probability_in_words(row) + by_age(row, unit, is_repeated=bool(index))
        for index, row in enumerate(rows)
    ]
    opening = f"In the analysis {named(governing.name)}, the" if names_analysis else "The"
    opening += " highest" * bool(governing.swept)
    text = f"{opening} probability of {failure_by(governing.limit_state)} is "
    text += listed(values, "and") + conditions_of(governing, governing.row, unit)
    return f"{text}{governing.where}.{doubt_of(governing.analysis, rows)}"


def conditions_of(governing: Governing, row: Record, unit: AgeUnit) -> str:
    """Return the words that say what a row takes as known, such as the part's survival."""
    tables, given = governing.analysis["tables"], []
    if survived := number(row, "survived"):
        age = unit.given(
            survived, row.get("survived_unit") or row.get("at_unit") or row.get("unit")
        )
        given.append(f"survival to {age}")
    if any(each.get("result") != "intact" for each in tables.get("readings", [])):
        given.append("what the inspections found")
    if "maintenance" in tables:
        given.append("the planned maintenance")
    return f", given {listed(given, 'and')}" if given else ""


def _other_states(governing: Governing, when: str) -> Iterator[str]:
    skipped = {governing.limit_state, *governing.locations}
    rows = [row for row in governing.at_its_age("probability") if row["limit_state"] not in skipped]
    if not rows:
        return
    rows.sort(key=risk_of, reverse=True)
    shown = rows[:_MOST_OTHER_STATES]
    values = [f"{probability_in_words(row)} for {named(row['limit_state'])}" for row in shown]
    values += [f"less for {len(rows) - len(shown)} more"] * (rows != shown)
    text = f"Among the other limit states, the probability{when} is {listed(values, 'and')}."
    yield text + doubt_of(governing.analysis, shown)


def _without_inspections(governing: Governing, when: str) -> Iterator[str]:
    values = [
        f"{probability_in_words(row)} {_BASELINES.get(str(row['without']), '')}"
        for row in governing.at_its_age("baseline")
        if row.get("limit_state") == governing.limit_state and row.get("pf") is not None
    ]
    if values:
        subject = failure_by(governing.limit_state)
        yield f"The probability of {subject}{when} would be {listed(values, 'and')}."


def _bands(governing: Governing, when: str) -> Iterator[str]:
    rows = [r for r in governing.at_its_age("bands") if r["limit_state"] == governing.limit_state]
    rows.sort(key=lambda row: number(row, "quantile") or 0.0)
    if rows := [*rows[:1], *rows[1:][-1:]]:
        ends = [f"{probability_in_words(row)} at {confidence_of(row)}" for row in rows]
        text = f"Over what is not known, the probability{when} is {listed(ends, 'and')}."
        yield text + doubt_of(governing.analysis, rows)


def confidence_of(row: Record) -> str:
    """Return the words for the quantile of a row of a band."""
    return f"the {100 * (number(row, 'quantile') or 0.0):g}% quantile"


def _disagreement(best: Governing, others: Sequence[Governing]) -> Iterator[str]:
    """Yield any answer to the same question that is `ok` too, and clearly higher."""
    value = Bounded.of(best.row, "pf")
    trusted = [each for each in others if each.row["status"] == "ok"]
    if value is None or not trusted:
        return
    other = max(trusted, key=lambda each: risk_of(each.row))
    least = number(other.row, "lower")
    least = number(other.row, "pf") or 0.0 if least is None else least
    if least > (1 + 2 * _WORTH_SAYING) * (value.upper or value.value):
        yield f"The analysis {named(other.name)} gives more: {probability_in_words(other.row)}."
