"""What may befall a crack along its history that the reader of a result must hear of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from cfcli.core.model import LimitState, ValidityFlag
from cfcli.models.crack_growth.gauges import Gauge
from cfcli.models.crack_growth.history_state import EventFunction, StopReason
from cfcli.models.crack_growth.limit_states import CrackFailure
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint
from cfcli.quick_dataclass import dataclass

_PEAK_WITHIN_A_STAGE = (
    "the crack fails on a peak of K or of the reference stress that it crosses within one stage of "
    "the record; the stage's highest load counts there, though it may have come before or after"
)
_DIP_WITHIN_A_CELL = (
    "the crack spends much of its life in a dip of K within one cell of the growth-rate process, "
    "which understates the scatter of the life; give the process more cells"
)
_DEEP_AND_ROUND = (
    "a nearly round crack is beyond two thirds of the wall, where the thermal cycles that drive it "
    "give its deepest point so little K that its growth can be understated by half"
)
_UNDEFINED = (
    "a formula of the geometry or of creep_life is not a number at some size of the crack, or "
    "turns too often to be followed; the table growth of a deterministic run ends there"
)
# A solution that is extrapolated is seldom out by a factor of two in the probability. So up to this
# share of the failures may rest on it, before the probability is in doubt.
_TOLERATED = 0.25
# The outputs that rest on the solution for a crack through the wall, whatever the crack is now.
_OF_THROUGH_WALL = ("critical_half_length", "final_half_length", "age_at_break", "leak_to_break")


@dataclass(frozen=True, eq=False)
class FlagsAtPoint:
    """Makes the validity flags of one point of the loading."""

    routine: CrackHistoryRoutine
    gauges: Mapping[str, Gauge]
    states: Mapping[str, LimitState]
    point: HistoryPoint

    @cached_property
    def _after(self) -> str | None:
        block = self.point.block
        return None if block is None else self.routine.part.blocks[block].name

    @cached_property
    def _outputs(self) -> frozenset[str]:
        """The outputs that are read at this point."""
        return frozenset(
            name
            for name, gauge in self.gauges.items()
            if gauge.point == self.point or (gauge.point is None and self._after is None)
        )

    def _named(self, *endings: str) -> frozenset[str]:
        return frozenset(name for name in self._outputs if name.endswith(endings))

    def _with_states(self, outputs: frozenset[str], *names: str) -> dict[str, Any]:
        """Return what a flag casts doubt on: these outputs, and these limit states or else all."""
        states = () if self._after else names or self.states
        return {"outputs": outputs, "limit_states": outputs.union(states)}

    def _flag(
        self, name: str, reading: str, index: int, note: str, form: int = 0, **caveats: Any
    ) -> ValidityFlag:
        key = CrackQuestion(self.point, reading, index, form=form)
        return ValidityFlag(
            name=name, age=self.point.age, after=self._after, note=note, key=key, **caveats
        )

    def __iter__(self) -> Iterator[ValidityFlag]:
        yield from self._changes_of_form() if self.routine.part.geometry.leaks else self._endings()
        yield from self._of_peaks_and_dips()
        yield from self._of_ranges()
        yield from self._of_ligament()

    def _undefined(self) -> Iterator[ValidityFlag]:
        part = self.routine.part
        if not part.geometry.is_proportional or part.can_rupture:
            reason, last = StopReason.UNDEFINED, len(part.forms) - 1
            yield self._flag("undefined", "termination_reason", reason, _UNDEFINED, last)

    @cached_property
    def _with_ligament(self) -> frozenset[str]:
        """The limit states that count a failure of the ligament, after which the crack grows on."""
        return frozenset(
            n for n, s in self.states.items() if isinstance(s, CrackFailure) and s.stops
        )

    def _endings(self) -> Iterator[ValidityFlag]:
        reading, note = "termination_reason", "the crack has broken through"
        yield self._flag("broke through", reading, StopReason.THROUGH, note)
        yield from self._undefined()
        if self.routine.part.can_fracture:
            yield self._flag("fractured", reading, StopReason.FRACTURE, "the part has fractured")
        if self._with_ligament:
            note = "the ligament has failed, and the crack is grown on as if it had not"
            outputs = self._outputs - {"life"}
            yield self._flag("ligament failed", "ligament_failed", 0, note, outputs=outputs)

    def _changes_of_form(self) -> Iterator[ValidityFlag]:
        part = self.routine.part
        if part.leaking_form:
            yield self._flag("came to the surface", "ended", 0, "the flaw has come to the surface")
        if len(part.forms) > 1:
            yield self._flag("leaked", "ended", 0, "the part has leaked", part.leaking_form)
        yield self._flag("broke", "ended", 0, "the part has broken", len(part.forms) - 1)
        yield from self._undefined()
        if part.forms[1:] and self.routine.is_driven_by_heat:
            name, caveats = (
                "deep and round",
                self._with_states(self._outputs) | {"tolerated": _TOLERATED},
            )
            yield self._flag(
                name, "deep_and_round", 0, _DEEP_AND_ROUND, part.leaking_form, **caveats
            )
        if part.is_static or (self.point.age == 0 and part.is_assessed):
            name = "found beyond its solution"
            note = "the flaw as found is beyond the end of its solution, so its K is extrapolated"
            outputs = self._outputs - self._named("depth", "half_length", "half_height")
            yield self._flag(name, "beyond_end", 0, note, outputs=outputs)

    def _of_peaks_and_dips(self) -> Iterator[ValidityFlag]:
        part, everything = self.routine.part, self._with_states(self._outputs)
        if not part.is_uneven:
            return
        if part.load_history.records and (part.can_fracture or self._with_ligament):
            found = self._flag("peak within a stage", "", 0, _PEAK_WITHIN_A_STAGE, **everything)
            yield replace(found, key=CrackQuestion(self.point, "fails_in_passing", continued=True))
        process = part.material.fatigue_growth and part.material.fatigue_growth.process
        if process and not process.by_cycles:
            note = _DIP_WITHIN_A_CELL
            yield self._flag("dip within a cell", "lingers_in_a_cell", 0, note, **everything)

    def _of_ranges(self) -> Iterator[ValidityFlag]:
        part, x = self.routine.part, self.routine.medians
        for index, form in enumerate(part.forms):
            caveats: dict[str, Any] = self._with_states(self._outputs) | {"tolerated": _TOLERATED}
            if index and form.geometry.is_through_wall:
                outputs = self._named(*_OF_THROUGH_WALL)
                caveats |= self._with_states(outputs, "break", "break_before_leak")
            # A crack that must pass the end of its solution to break through always extrapolates.
            of_k = caveats if form.geometry.leaks else {"outputs": self._outputs}
            for place, limit in enumerate(form.beyond_range(x, form.geometry.initial(x))):
                note = f"K is extrapolated beyond the range of its solution ({limit})"
                yield self._flag(limit, "beyond_range", place, note, index, **of_k)
            if part.procedure.assessment and part.has_secondary_stress:
                name = "χ > 4" + (", through the wall" if form.geometry.is_through_wall else "")
                name += ", while embedded" * form.geometry.is_embedded
                note = (
                    "the secondary K is so much larger than the primary one that the plasticity "
                    f"correction is beyond its range ({name})"
                )
                own = caveats | {"outputs": caveats["outputs"] & self._of_assessment}
                yield self._flag(name, "beyond_correction", 0, note, index, **own)

    @cached_property
    def _of_assessment(self) -> frozenset[str]:
        sizes = (f"critical_{form.geometry.tips[0].size}" for form in self.routine.part.forms)
        return self._named("kr", "reserve_factor", *sizes)

    def _of_ligament(self) -> Iterator[ValidityFlag]:
        part, x, last = self.routine.part, self.routine.medians, len(self.routine.part.forms) - 1
        ligament = frozenset(() if self._after else self._with_ligament)
        if part.geometry.leaks and not self._after:
            ligament = frozenset(self.states)
        creep = self._named("creep_damage", "rupture_life")
        stressed = creep | self._named("reference_stress")
        lives = self._named("age_at_leak", "age_at_break") | self._outputs & {"life"}
        lives = lives if ligament else frozenset()
        load = part.blocks[0].load(x)
        depths = (f.geometry.excess_depth(x, f.geometry.initial(x), load) for f in part.forms)
        if any(each is not None for each in depths):
            note = "the deep-crack form of the reference stress would apply, and it is not used"
            caveats: dict[str, Any] = {
                "outputs": stressed | lives,
                "limit_states": stressed | ligament,
            }
            if part.procedure.assessment or part.geometry.leaks:
                outputs = stressed | lives | self._of_assessment | self._named("lr")
                caveats = self._with_states(outputs) | {"tolerated": _TOLERATED}
            yield self._flag("deep crack", "ever", EventFunction.DEEP, note, last, **caveats)
        if part.can_rupture:
            note = "the reference stress is outside the range in which material.creep_life holds"
            caveats = {"outputs": creep | lives, "limit_states": creep | (ligament - {"collapse"})}
            caveats |= {"tolerated": _TOLERATED} if part.geometry.leaks else {}
            event, form = EventFunction.BEYOND_CREEP_LIFE, part.leaking_form
            yield self._flag("beyond creep_life", "ever", event, note, form, **caveats)
