"""Several laws fitted to the same tests: their ranking, and whether they extrapolate alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from cfcli.calibration.law_text import with_remark
from cfcli.calibration.strengths import Strength
from cfcli.core.fit import Likelihood
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import REJECTING_AIC, Row, RowWithColumns, RowWithStatus, Solution, worst
from cfcli.quick_dataclass import dataclass

# At a usual stress exponent of 5 to 8, this ratio of two strengths is a factor of 1.6 to 2 in life.
_NOTABLE_RATIO = 1.1
_SWEEP = "assess the part with each law file, by a sweep of include"


@dataclass(frozen=True, kw_only=True)
class Candidate(RowWithColumns, RowWithStatus):
    """One candidate law: how well it fits the tests, and one strength that it extrapolates to."""

    table = "candidates"
    candidate: str
    rank: int | None = None
    parameters: int | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    delta_aic: float | None = None  # above the lowest
    strength: float | None = None
    q05: float | None = None
    q95: float | None = None
    unit: str = ""
    file: str = ""


def compared(solutions: Mapping[str, Solution]) -> Solution:
    """Return the candidates' ranking, followed by all their own rows, notes and law files."""
    likelihoods = {
        name: row
        for name, solution in solutions.items()
        for row in solution.rows
        if isinstance(row, Likelihood)
    }
    ranked = sorted(likelihoods, key=lambda name: likelihoods[name].aic)
    order = [*ranked, *(name for name in solutions if name not in ranked)]
    strengths = {
        name: own
        for name in order
        if (own := [row for row in solutions[name].rows if isinstance(row, Strength)])
    }
    behind = {name: likelihoods[name].aic - likelihoods[ranked[0]].aic for name in ranked}
    rejected = [name for name in ranked if behind[name] > REJECTING_AIC]
    places = [dict(zip(strengths, r, strict=True)) for r in zip(*strengths.values(), strict=True)]
    contenders = [{n: row for n, row in each.items() if n not in rejected} for each in places]
    disagreements = [_disagreement(each) for each in contenders]
    doubts = dict.fromkeys(order, disagreements) | {
        name: [
            _dissent(name, behind[name], each[name], others) if name in each else ""
            for each, others in zip(places, contenders, strict=True)
        ]
        for name in rejected
    }
    ranking: list[tuple[int, Candidate]] = []
    for name in order:
        row = _with_likelihood(name, solutions[name], likelihoods, ranked)
        if name in rejected and not any(doubts[name]):
            row = row.with_notes([Note(NoteCode.WHAT_IS_COUNTED, _rejection(name, behind[name]))])
        ranking += enumerate(_with_strengths(row, strengths.get(name, []), doubts[name]))
    rows: list[Row] = [row for _, row in sorted(ranking, key=lambda entry: entry[0])]
    common = [n for n in solutions[order[0]].notes if all(n in s.notes for s in solutions.values())]
    notes, files = list(common), dict[str, str]()
    for name in order:
        solution = solutions[name]
        rows += [_labelled(row, name) for row in solution.rows]
        notes += [note.after(f"{name}: ") for note in solution.notes if note not in common]
        remark = next((text for text in doubts[name] if text), "")
        if name in rejected:
            remark = remark or _rejection(name, behind[name])
        elif remark:
            remark = f"{remark}: {_SWEEP}"
        files |= {_file_of(name): with_remark(text, remark) for text in solution.files.values()}
    return Solution(rows, notes, files)


def _file_of(name: str) -> str:
    return f"law_{name}.yaml"


def _named(notes: tuple[Note, ...], name: str) -> tuple[Note, ...]:
    return tuple(note.after(f"{name}: ") for note in notes)


def _labelled(row: Row, name: str) -> Row:
    """Return one of a candidate's own rows, with its name in a column and before any note."""
    row = replace(row, labels=(("candidate", name), *row.labels))
    return replace(row, notes=_named(row.notes, name)) if isinstance(row, RowWithStatus) else row


def _with_likelihood(
    name: str, solution: Solution, likelihoods: Mapping[str, Likelihood], ranked: list[str]
) -> Candidate:
    """Return a candidate's row, with its rank and with the doubts about its parameters."""
    parameters = [
        r for r in solution.rows if isinstance(r, RowWithStatus) and r.table == "parameters"
    ]
    doubts = dict.fromkeys(note for r in parameters if r.status != "ok" for note in r.notes)
    row = Candidate(
        candidate=name,
        file=_file_of(name) if solution.files else "",
        columns={},
        status=worst(each.status for each in parameters),
        notes=_named(tuple(doubts), name),
    )
    if (own := likelihoods.get(name)) is None:
        text = f"{name}: it has no AIC, since the tests alone do not determine it"
        return row if row.status == "failed" else row.doubted(NoteCode.DOUBTFUL_FIT, text)
    return replace(
        row,
        rank=ranked.index(name) + 1,
        parameters=own.parameters,
        log_likelihood=own.log_likelihood,
        aic=own.aic,
        delta_aic=own.aic - likelihoods[ranked[0]].aic,
    )


def _with_strengths(
    row: Candidate, strengths: list[Strength], disagreements: list[str]
) -> Iterator[Candidate]:
    """Yield a candidate's row once for each of its strengths, or as it is if it has none."""
    if not strengths:
        yield row
    for own, disagreement in zip(strengths, disagreements, strict=False):
        full = replace(
            row, strength=own.strength, q05=own.q05, q95=own.q95, unit=own.unit, columns=own.columns
        )
        if disagreement:  # The strength's own doubts are then left to its own row.
            yield full.doubted(NoteCode.LAWS_DISAGREE, disagreement)
        else:
            notes = [note for note in _named(own.notes, row.candidate) if note not in row.notes]
            yield full.with_notes(notes, own.status)


def _rejection(name: str, delta_aic: float) -> str:
    return f"the tests reject {name}, whose AIC is {delta_aic:.0f} above the lowest"


def _dissent(name: str, delta_aic: float, own: Strength, others: Mapping[str, Strength]) -> str:
    """Say how a rejected candidate differs from the others, if that is notable; or nothing."""
    if not any(_disagreement({other: row, name: own}) for other, row in others.items()):
        return ""
    return f"{_rejection(name, delta_aic)}; with it, {_disagreement({**others, name: own})}"


def _disagreement(rows: Mapping[str, Strength]) -> str:
    """Say how the candidates differ in one strength, if that is notable; or return no text.

    It is notable if two differ by over a tenth, or if their intervals have nothing in common.
    """
    found = {name: row.strength for name, row in rows.items() if row.strength is not None}
    if not found or len(rows) < 2:
        return ""
    weakest, strongest = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
    lows, highs = zip(
        *((row.q05 or 0.0, row.q95 or math.inf) for row in rows.values()), strict=True
    )
    is_apart = found[strongest] > _NOTABLE_RATIO * found[weakest] or max(lows) > min(highs)
    if not is_apart and len(found) == len(rows):
        return ""
    example = rows[weakest]
    place = ", ".join(
        f"{heading.partition(' [')[0]} {value:g} {heading.partition(' [')[2][:-1]}".strip()
        for heading, value in example.columns.items()
    )
    values = ", ".join(
        f"{f'{found[name]:.3g} {example.unit}'.strip() if name in found else 'none'} by {name}"
        for name in rows
    )
    return f"the candidate laws disagree on the strength at {place} ({values})"
