"""Which rows of a result decide: the analysis to quote, its limit state, age and location."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.ages import hours_in
from cfcli.report.answers.rounding import Bounded
from cfcli.report.cells import number, point_label
from cfcli.report.result import AnalysisResult, Record, Result, exhibit_of

_STATUS_ORDER = ("ok", "warning", "failed")


def age_of(row: Record) -> float:
    """Return a row's age on one scale for all analyses. No age is the end of the loading."""
    age = number(row, "at")
    return math.inf if age is None else age * (hours_in(row.get("at_unit")) or 1.0)


def risk_of(row: Record) -> tuple[float, float, float]:
    """Return a key by which the worst row is the largest. One without a number is not safe."""
    pf = number(row, "pf")
    return math.inf if pf is None else pf, age_of(row), number(row, "upper") or 0.0


def life_of(row: Record) -> float:
    """Return a key by which the shortest life is the smallest. One that failed is not long."""
    life = number(row, "life")
    return life if life is not None else -math.inf if row.get("status") == "failed" else math.inf


@dataclass(frozen=True, eq=False)
class Governing:
    """One analysis, with the row that it is quoted by."""

    name: str
    analysis: AnalysisResult
    row: Record  # of the table `probability`, or of `life` if the analysis has no other
    swept: Sequence[str]
    locations: frozenset[str]  # the limit states that are those of one location

    @property
    def limit_state(self) -> str:
        """The name of the limit state that is quoted."""
        return str(self.row["limit_state"])

    @property
    def where(self) -> str:
        """The words that name its point of a sweep, if there is one."""
        return f", where {point_label(self.row, self.swept)}" * bool(self.swept)

    def rows(self, table: str) -> list[Record]:
        """Return the rows of one of the analysis's tables, at the same point of any sweep."""
        point = {path: self.row.get(path) for path in self.swept}.items()
        return [row for row in self.analysis["tables"].get(table, []) if point <= row.items()]

    def own(self, table: str) -> list[Record]:
        """Return those of these rows that are of the quoted limit state."""
        return [row for row in self.rows(table) if row.get("limit_state") == self.limit_state]

    def at_its_age(self, table: str) -> list[Record]:
        """Return those of these rows that are at the quoted age."""
        return [row for row in self.rows(table) if row.get("at") == self.row.get("at")]

    @cached_property
    def ranked(self) -> list[Record]:
        """The locations from the likeliest to fail, or else from the first that is due."""
        if "pf" in self.row:
            return self.at_its_age("ranking")
        return [row for row in self.rows("due") if row["target_pf"] == self.row["target_pf"]]

    @property
    def question(self) -> tuple[object, ...]:
        """What it answers. Analyses that answer the same are ways to one number."""
        survived = number(self.row, "survived")
        hours = (survived or 0.0) * (hours_in(self.row.get("survived_unit")) or 1.0)
        return self.limit_state, f"{age_of(self.row):.9g}", f"{hours:.9g}", "pf" in self.row

    @property
    def preference(self) -> tuple[object, ...]:
        """A key that sorts first what decides, and then what can be trusted most."""
        verdict, value = self.analysis.get("require"), Bounded.of(self.row, "pf")
        return (
            2 if verdict is None else int(verdict["met"]),
            value is None,
            _STATUS_ORDER.index(str(self.row["status"])),
            self.row.get("survived") is None,
            self.limit_state != "failure",
            -age_of(self.row),
            math.inf if value is None else value.error,
        )


def governing_rows(result: Result) -> list[Governing]:
    """Return how each analysis of probabilities or lives is quoted. The main one comes first."""
    return sorted(_of_each(result), key=lambda each: each.preference)


def _of_each(result: Result) -> Iterator[Governing]:
    for name, analysis in result["analyses"].items():
        tables = analysis["tables"]
        if not (rows := tables.get("probability") or tables.get("life")):
            continue
        states = dict.fromkeys(str(row["limit_state"]) for row in rows)
        local = of_one_location(states, analysis, result)
        row = _worst(rows, analysis, [state for state in states if state not in local] or states)
        yield Governing(name, analysis, row, result.get("sweep", []), local)


def of_one_location(
    states: Iterable[str], analysis: AnalysisResult, result: Result
) -> frozenset[str]:
    """Return those of an analysis's limit states that are not of the whole part."""
    of_part = {row["limit_state"] for row in exhibit_of(result, "part_limit_states")}
    tables = analysis["tables"]
    ranked = {row["location"] for table in ("ranking", "due") for row in tables.get(table, [])}
    return frozenset(s for s in states if s in ranked or (of_part and s not in of_part))


def _worst(rows: Sequence[Record], analysis: AnalysisResult, states: Iterable[str]) -> Record:
    """Return the worst of the rows that a `require` judges, or else of the whole part's."""
    verdict, wanted, age = analysis.get("require"), set(states), None
    if verdict is not None:
        age = verdict["at"]
    if verdict is not None and verdict["limit_state"] is not None:
        wanted = {verdict["limit_state"]}
    elif "failure" in wanted and (verdict is None or verdict["met"]):
        wanted = {"failure"}
    own = (row for row in rows if row["limit_state"] in wanted)
    if "pf" not in rows[0]:
        return min(own, key=lambda row: (row["target_pf"], life_of(row)), default=rows[0])
    judged = (row for row in own if age is None or row["at"] in (age, None))
    return max(judged, key=risk_of, default=rows[0])
