"""A model's own outputs in plain words: its life, its damage and its reserve factor."""

from __future__ import annotations

import math
from collections.abc import Iterator

from cfcli.core.location_names import location_in
from cfcli.core.tables import OutputRole
from cfcli.inputs.errors import listed
from cfcli.report.answers.governing import age_of
from cfcli.report.answers.life import Lives
from cfcli.report.answers.rounding import Bounded, down, figure
from cfcli.report.answers.wording import at_age, by_age, doubt_of, is_never_reached, named
from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record, Result, role_of

_MOST_OUTPUTS = 4


class Outputs(Lives):
    """Puts the outputs of one result in words."""

    def life(self) -> Iterator[str]:
        """Yield the life that an analysis gives as an output, with scatter or else without."""
        for table, column in (("statistics", "q50"), ("outputs", "value")):
            if found := worst_output(self.result, table, column, OutputRole.LIFE):
                analysis, row = found
                row = self.unit.converted(table, row, analysis)
                text = self._as_output(row, column)
                yield f"{text}{self.where(row)}.{doubt_of(analysis, [row])}"
                return

    def _as_output(self, row: Record, column: str) -> str:
        is_sampled, value = column == "q50", number(row, column)
        opening = "The median life" if is_sampled else "Without scatter, the life"
        if value is None and not is_never_reached(row):
            return f"{opening} was not found"
        if value is None:
            return f"{opening} lies beyond this loading, which the part outlasts"
        life = Bounded(value, value, value)
        text = f"{opening} is {self.unit.found(life, row.get('unit'))}"
        if is_sampled and (early := number(row, "q05")) is not None:
            early_life = self.unit.found(Bounded(early, None, None), row.get("unit"))
            return f"{text}, and its 5% quantile is about {early_life}"
        return text + self.still_to_come(life, row)

    def stages(self) -> Iterator[str]:
        """Yield the stages of the life without scatter, such as those of a leak and a break."""
        found = worst_output(self.result, "outputs", "value", OutputRole.LIFE)
        if found is None or self.result.get("sweep"):
            return
        analysis, _ = found
        rows = [
            self.unit.converted("outputs", row, analysis)
            for row in analysis["tables"]["outputs"]
            if role_of(analysis, row["output"]) is OutputRole.PARTIAL_LIFE
            and row["at"] is None
            and "." not in str(row["output"])
        ]
        values = [
            f"{named(row['output'])} is "
            + self.unit.found(Bounded(value, value, value), row["unit"])
            for row in rows[:_MOST_OUTPUTS]
            if (value := number(row, "value")) is not None
        ]
        if values:
            yield f"Without scatter, {listed(values, 'and')}.{doubt_of(analysis, rows)}"

    def reserve(self) -> Iterator[str]:
        """Yield the reserve factor of a flaw as it is found, and its lowest value later."""
        if not (found := worst_output(self.result, "outputs", "value", OutputRole.RESERVE)):
            return
        analysis, lowest = found
        same = {key: lowest.get(key) for key in ("output", *self.result.get("sweep", []))}
        own = (row for row in analysis["tables"]["outputs"] if same.items() <= row.items())
        first = min(own, key=age_of)
        rows = [first] if first == lowest else [first, lowest]
        rows = [row for row in rows if row["value"] is not None]
        if not rows:
            return
        values = [
            figure(number(row, "value") or 0.0, 3, down) + at_age(row, self.unit) for row in rows
        ]
        place = location_in(lowest["output"])
        text = f"Without scatter, the reserve factor{f' at {named(place)}' * bool(place)} is "
        text += " and ".join(values) + self.where(lowest)
        yield f"{text}. The flaw stands its loads while that is above 1.{doubt_of(analysis, rows)}"

    def damage(self) -> Iterator[str]:
        """Yield the highest damage."""
        if found := worst_output(self.result, "outputs", "value", OutputRole.DAMAGE):
            analysis, row = found
            if (value := number(row, "value")) is not None:
                text = f"Without scatter, the damage is {figure(value)}{by_age(row, self.unit)}"
                yield f"{text}{self.where(row)}.{doubt_of(analysis, [row])}"

    def first_few(self) -> Iterator[str]:
        """Yield the first few outputs at the last age, for a model that has no life or damage."""
        for analysis in [] if self.result.get("sweep") else self.result["analyses"].values():
            latest = {
                r["output"]: r for r in sorted(analysis["tables"].get("outputs", []), key=age_of)
            }
            for row in list(latest.values())[:_MOST_OUTPUTS]:
                if (value := number(row, "value")) is not None:
                    amount = f"{figure(value, 4)} {row['unit'] or ''}".rstrip()
                    text = f"Without scatter, {named(row['output'])} is {amount}"
                    yield f"{text}{at_age(row, self.unit)}.{doubt_of(analysis, [row])}"
            if latest:
                return


def worst_output(
    result: Result, table: str, column: str, role: OutputRole
) -> tuple[AnalysisResult, Record] | None:
    """Return the worst value of an output of this role, in the first analysis that has one."""
    sign = -1 if role is OutputRole.DAMAGE else 1

    def badness(row: Record) -> float:
        if (value := number(row, column)) is None:  # One that is not known may be the worst.
            return -math.inf if row["status"] == "failed" else math.inf
        return sign * value

    for analysis in result["analyses"].values():
        rows = analysis["tables"].get(table, [])
        own = (row for row in rows if role_of(analysis, row["output"]) is role)
        if (worst := min(own, key=badness, default=None)) is not None:
            return analysis, worst
    return None
