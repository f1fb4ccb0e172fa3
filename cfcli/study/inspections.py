"""Add a case's `inspections` and `maintenance` to its problem, with any part that replaces it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.inputs.errors import Invalid, KeyPath
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.yaml.document import Fields, Items, Raw
from cfcli.inputs.yaml.overrides import overridden
from cfcli.models.sections import read_optional, read_variables
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.models.inspections.findings import Finding
    from cfcli.models.inspections.schema import MaintenanceSection

# These keys of a loading tell what the part has been through, which a new part has not.
_PAST_KEYS = ("past", "future", "prior_service", "prior_creep_damage")

ProblemReader = Callable[[Scope], Problem | None]


@dataclass(frozen=True)
class InspectionSections:
    """The two sections as the case writes them. They are read before its model is built."""

    findings: Sequence[Finding] = ()
    maintenance: MaintenanceSection | None = None

    @classmethod
    def read(cls, root: Fields, scope: Scope, *, is_fitted: bool) -> InspectionSections:
        """Read both sections, and leave out whatever has an error."""
        given = [key for key in ("inspections", "maintenance") if root.get(key) is not None]
        if given and not is_fitted:
            from cfcli.models.inspections.findings import read_findings

            findings = read_findings(root, scope)
            from cfcli.models.inspections.schema import MaintenanceSection

            return cls(findings, read_optional(MaintenanceSection, root, "maintenance", scope))
        for key in given:
            cause = "a calibration fits a law to tests, and has no part to inspect."
            fix = "remove it, and give it to the case that includes the fitted law."
            scope.error((key,), "does not apply", cause, fix)
        return cls()

    @property
    def ages(self) -> list[Ages | None]:
        """The ages of the inspections, past and planned."""
        planned = [self.maintenance.at] if self.maintenance else []
        return [*(finding.age for finding in self.findings), *planned]

    @property
    def intervals(self) -> list[Ages | None]:
        """The spans of age that they name, which must have the unit of an age too."""
        return [self.maintenance.every] if self.maintenance else []

    def added_to(self, problem: Problem, read_problem: ProblemReader, scope: Scope) -> Problem:
        """Return the problem with the inspections and the maintenance that have no error."""
        if not self.findings and self.maintenance is None:
            return problem
        from cfcli.models.inspections.assembly import InspectionBuilder

        builder = InspectionBuilder(problem, scope)
        inspections = builder.inspections(self.findings)
        last = max((each.age for each in inspections if each.age is not None), default=None)
        updated = replace(
            problem, inspections=inspections, intact_until=last if problem.failure else None
        )
        self._warn_of_early_ages(scope)
        if (section := self.maintenance) is not None:
            if problem.part is None and not scope.document.error_count:
                cause = "no limit state of this case changes with age."
                fix = 'give the case "at", and a limit state on an output that changes with age.'
                scope.error(section.path, "does not apply", cause, fix)
                return problem
            updated = replace(updated, maintenance=builder.maintenance(section))
            self._check_order(last, scope)
            self._doubt_repair_side(updated, scope)
            if section.action == "replace" and not scope.document.error_count:
                updated = replace(updated, new_part=self._new_part(problem, read_problem, scope))
        return builder.with_new_inputs(updated)

    def _warn_of_early_ages(self, scope: Scope) -> None:
        """Warn of an `at`, the case's or an analysis's, that ends before the last inspection."""
        dated = [(each.age, each.place) for each in self.findings if each.age is not None]
        if not dated or scope.ages is None or scope.document.error_count:
            return
        last, place = max(dated, key=lambda pair: pair[0].values[0])
        oldest: dict[KeyPath, float] = {}
        for path, age in scope.ages.entries:
            if (owner := path[: 3 if path[0] == "analyses" else 1])[-1] == "at":
                oldest[owner] = max(oldest.get(owner, 0.0), age.value)
        shown = f"{last.unit.express(last.values[0]):g} {last.unit.text}".rstrip()
        cause = f"{place} is at the age of {shown}, so these results tell only of the past."
        fix = "give each inspection the age of the part, not a calendar year; or add a later age."
        for path, value in oldest.items():
            if value < last.values[0] and not math.isclose(value, last.values[0]):
                scope.warn(
                    NoteCode.IMPLAUSIBLE_INPUT, path, "ends before the last inspection", cause, fix
                )

    def _doubt_repair_side(self, problem: Problem, scope: Scope) -> None:
        """Doubt a repair limit on the side that the inspected output moves away from with age."""
        section, plan = self.maintenance, problem.maintenance
        if section is None or plan is None or scope.document.error_count:
            return
        if plan.inspected is None or not section.given("repair_above", "repair_below"):
            return
        is_above = section.repair_above is not None
        side, other, away = ("above", "below", "falls") if is_above else ("below", "above", "rises")
        if _has_limit_state(scope.document.root, str(section.output), side):
            return  # That side is a dangerous one, whichever way the output moves.
        ages = [
            *(scope.ages.values if scope.ages else ()),
            problem.last_seen + (plan.interval or 0),
        ]
        until = min(max(ages) or math.inf, problem.model.end or math.inf)
        from cfcli.models.inspections.trend import trend_with_age

        if until < math.inf and trend_with_age(problem, plan.inspected, until) == away:
            scope.doubt(
                NoteCode.IMPLAUSIBLE_INPUT,
                (*section.path, f"repair_{side}"),
                "seems to be on the wrong side",
                f"{plan.inspected.name} only {away} with age, so this removes the least worn parts "
                f"and keeps those that repair_{other} would remove.",
                f'write "repair_{other}" in its place.',
            )

    def _check_order(self, last: float | None, scope: Scope) -> None:
        """Report a planned inspection that is not after all that is known of the part."""
        assert self.maintenance is not None
        if (planned := self.maintenance.at) is None or scope.document.error_count:
            return
        known = {"the last inspection": last, "the age survived": max(scope.survived, default=None)}
        for what, age in known.items():
            if age is not None and (first := min(planned.values)) <= age:
                path = next(path for path, each in planned.entries if each.value <= first)
                cause = f"{what} is {planned.unit.express(age):g} {planned.unit.text}".rstrip()
                fix = "remove it; and if it was carried out, list its result under inspections."
                scope.error(path, f"is not after {what}", f"{cause}.", fix)
                return

    def _new_part(self, problem: Problem, read: ProblemReader, scope: Scope) -> Problem | None:
        """Return the problem of a new part, which has no past and no inspections."""
        assert self.maintenance is not None
        if changes := _without_past(scope.document.root):
            document = overridden(replace(scope.document, diagnostics=[]), changes)
            outer = scope
            scope = Scope(
                document, ages=outer.ages, temperatures=outer.temperatures, coupling=outer.coupling
            )
            assert isinstance(document.root, Fields)
            read_variables(document.root, scope)
            renewed = read(scope)
            if renewed is None or document.error_count:
                first = next(each for each in document.diagnostics if each.severity == "error")
                cause = (
                    f"a new part sees only the future of the loading, and then {first.headline}."
                )
                fix = "name such inputs as variables, or write action: retire."
                outer.error(self.maintenance.path, "cannot replace the part", cause, fix)
                return None
            problem = renewed
        from cfcli.models.inspections.assembly import InspectionBuilder

        builder = InspectionBuilder(problem, scope)
        # Its own inspections come at other ages, which its loading need not reach.
        maintenance = builder.maintenance(self.maintenance.model_copy(update={"at": None}))
        return builder.with_new_inputs(replace(problem, maintenance=maintenance))

    def check_possible(self, problem: Problem, scope: Scope) -> None:
        """Report an inspection that no inputs agree with, after those that come before it."""
        if not problem.inspections:
            return
        from cfcli.solvers.updating.posterior import impossible_inspection

        if (found := impossible_inspection(problem)) is None:
            return
        place, cause = found
        finding = next(each for each in self.findings if each.place == place)
        fix = "check its value, its unit and its error; or widen the distributions of the inputs."
        finding.report(Invalid("has a probability of zero", cause, fix), scope)


def _has_limit_state(root: Raw, output: str, side: str) -> bool:
    """Return whether the case writes a limit state on that side of an output, at any location."""
    states = root.get("limit_states") if isinstance(root, Fields) else None
    return isinstance(states, Fields) and any(
        str(state.get("output")).rpartition(".")[2] == output.rpartition(".")[2]
        for state in states.values()
        if isinstance(state, Fields) and side in state
    )


def _without_past(root: Raw) -> dict[KeyPath, Raw]:
    """Return the changes to a case that leave only the future of each of its loadings."""
    assert isinstance(root, Fields)
    located = root.get("locations")
    entries = located.get("list") if isinstance(located, Fields) else None
    owners = [root, *(entries if isinstance(entries, Items) else ())]
    changes: dict[KeyPath, Raw] = {}
    for loading in (owner.get("loading") for owner in owners if isinstance(owner, Fields)):
        if isinstance(loading, Fields):
            future = loading.get("future") or {}
            changes |= {(*loading.path, key): raw for key, raw in future.items()}
            changes |= {(*loading.path, k): None for k in _PAST_KEYS if k in loading or k in future}
    return changes
