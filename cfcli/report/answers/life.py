"""The life and the remaining life, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.core.notes import NoteCode
from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.ages import AgeUnit, hours_in
from cfcli.report.answers.governing import Governing, life_of
from cfcli.report.answers.probability import conditions_of, confidence_of
from cfcli.report.answers.rounding import Bounded, exact, rounded_like
from cfcli.report.answers.wording import doubt_of, is_never_reached, named
from cfcli.report.cells import failure_by, number, point_label
from cfcli.report.result import Record, Result, exhibit_of

_MOST_TARGETS = 2
_WORTH_SAYING = 0.05  # a numerical error, as a share of the life


@dataclass(frozen=True, slots=True)
class Lives:
    """Puts the lives of one result in words."""

    result: Result
    unit: AgeUnit
    main: Governing | None

    def at_targets(self, quoted: Sequence[Governing]) -> Iterator[str]:
        """Yield the ages at which the probability reaches its targets, by the best analysis."""
        governing = next((each for each in quoted if "life" in each.analysis["tables"]), None)
        if governing is None:
            return
        for table in ("life", "life_bands"):
            for each in self._shortest(governing, table)[: _MOST_TARGETS if table == "life" else 1]:
                row = self.unit.converted(table, each, governing.analysis)
                text = self._at_target(governing, row)
                if "quantile" in row:
                    text = f"At {confidence_of(row)} of what is not known, {_continued(text)}"
                yield f"{text}{self.where(row)}.{doubt_of(governing.analysis, [row])}"

    def _shortest(self, governing: Governing, table: str) -> list[Record]:
        """Return the shortest life at each target, from the lowest target."""
        rows = governing.analysis["tables"].get(table, [])
        has_own = any(row["limit_state"] == governing.limit_state for row in rows)
        shortest: dict[object, Record] = {}
        for row in (
            row for row in rows if not has_own or row["limit_state"] == governing.limit_state
        ):
            known = shortest.setdefault(row["target_pf"], row)
            shortest[row["target_pf"]] = min(known, row, key=life_of)
        return sorted(shortest.values(), key=lambda row: number(row, "target_pf") or 0.0)

    def _at_target(self, governing: Governing, row: Record) -> str:
        subject = f"the probability of {failure_by(row['limit_state'])}"
        target, life = exact(number(row, "target_pf") or 0.0), Bounded.of(row, "life")
        given = conditions_of(governing, row, self.unit)
        if life is None and not is_never_reached(row):
            return f"The age at which {subject} reaches {target} was not found"
        if life is None:
            return f"Under this loading, {subject} never reaches {target}{given}"
        remaining = number(row, "remaining")
        if remaining == 0 or NoteCode.FAILED_FROM_THE_START.key in str(row.get("note_codes")):
            return f"No life remains: {subject} is already above {target}{given}"
        if remaining is not None:
            left = life.less(life.value - remaining)
            age, unit = rounded_like(life.value, left), row.get("unit")
            total = self.unit.given(age, unit) + self.unit.in_the_calendar(age, unit)
            reaches = f"reaches {target} at the age of {total}"
            return f"The remaining life is {self._life(left, row)}: {subject} {reaches}{given}"
        state = f" for {named(row['limit_state'])}" * (row["limit_state"] != "failure")
        allowed = f"if a probability of {target} is allowed{state}{given}"
        return f"The life is {self._life(life, row)}, {allowed}{self.still_to_come(life, row)}"

    def _life(self, life: Bounded, row: Record) -> str:
        words = self.unit.found(life, row.get("unit"))
        if life.lower is None or life.upper is None:
            return f"about {words}" + " or less" * (life.upper is not None)
        return words + " (bounds {} to {})".format(*life.ends()) * (life.error > _WORTH_SAYING)

    def still_to_come(self, life: Bounded, row: Record) -> str:
        """Return how much of a life lies in the future, where the case says how old the part is."""
        ages = [
            (e["at"], e["at_unit"], "the past loading of")
            for e in exhibit_of(self.result, "past_end")
        ]
        if self.main is not None and self.main.row.get("survived") and not self.main.swept:
            survivor = self.main.row
            unit = survivor.get("survived_unit") or survivor.get("at_unit")
            ages = [(survivor["survived"], unit, "the service so far of")]
        for age, unit, what in ages:
            now = float(age or 0.0) * (hours_in(unit) or 1.0) / (hours_in(row.get("unit")) or 1.0)
            past = f"{what} {self.unit.given(float(age or 0.0), unit)}"
            if life.value <= now:
                return f"; it is used up within {past}"
            return f"; {self.unit.found(life.less(now), row.get('unit'))} remain after {past}"
        return ""

    def how_to_ask(self) -> Iterator[str]:
        """Yield how to get a remaining life, where a part in service has none."""
        if self.main is not None and self.main.row.get("survived"):
            key, where = '"life_at: [P]"', f'the analysis "{named(self.main.name)}"'
            yield f"For a remaining life, add {key} to {where}. P is the probability to allow."

    def where(self, row: Record) -> str:
        """Return the words that name a row's point of a sweep, if there is one."""
        swept = self.result.get("sweep", [])
        return f", at the worst point of the sweep ({point_label(row, swept)})" * bool(swept)


def _continued(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
