"""Relate a case's inspections and maintenance to the outputs and variables of its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property, partial
from operator import itemgetter

from cfcli.core.inspections import Inspected, Inspection, Maintenance, OfInputs, Technique
from cfcli.core.noise import MayHaveNoise
from cfcli.core.problem import Problem, inputs_used
from cfcli.inputs.errors import Invalid, KeyPath, Reported, choose_from, flow_text, listed, quoted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.units.quantities import TEMPERATURE, Quantity
from cfcli.models.definition import WatchedModel
from cfcli.models.inspections.findings import Finding
from cfcli.models.inspections.schema import MaintenanceSection
from cfcli.models.inspections.technique import SizeReader, TechniqueSection
from cfcli.models.locations.model import LocatedModel, Site
from cfcli.quick_dataclass import dataclass

_ROUNDING = 1e-9  # of an age


@dataclass(eq=False)
class InspectionBuilder:
    """Builds the inspections and the maintenance of one model, and reports what does not fit it."""

    problem: Problem
    scope: Scope
    # The rows of a table share what they inspect and their technique.
    _known: dict[tuple[KeyPath, str | None], tuple[Inspected, SizeReader, Technique]] = field(
        default_factory=dict
    )

    @property
    def model(self) -> WatchedModel:
        """The model of the problem."""
        assert isinstance(self.problem.model, WatchedModel)
        return self.problem.model

    def with_new_inputs(self, problem: Problem) -> Problem:
        """Return the problem with the distributions that were written inside these sections."""
        space, units = problem.space, dict(problem.units)
        for name, random in self.scope.random.items():
            if name not in units:
                space, units[name] = space.joined(name, random.marginal), random.unit
        return replace(problem, space=space, units=units)

    def inspections(self, findings: Sequence[Finding]) -> list[Inspection]:
        """Return the inspections in the order of their ages, without those that have an error."""
        built, faulty = [], set[KeyPath]()
        for finding in (each for each in findings if each.section.path not in faulty):
            try:
                built.append(self._inspection(finding))
            except Invalid as invalid:
                finding.report(invalid, self.scope)
                faulty.add(finding.section.path)
            except Reported:
                faulty.add(finding.section.path)
        return sorted(built, key=lambda each: each.age or 0.0)

    def _inspection(self, finding: Finding) -> Inspection:
        inspected, reader, technique = self._subject(finding.section, finding.location)
        if finding.age is None and inspected.has_age:
            cause = f"{inspected.name} changes with age."
            raise Invalid('lacks "at"', cause, 'add the age of the inspection, as "at".')
        if finding.age is not None:
            self._check_within_loading(finding.age)
        sizes = finding.sizes
        if "std" in sizes:
            technique = replace(technique, scatter=reader.difference(sizes["std"], POSITIVE).at)
        measured = reader.fixed_size(sizes["measured"]) if "measured" in sizes else None
        if technique.is_lognormal and measured is not None and measured <= 0:
            cause, fix = "a lognormal error gives only positive readings.", "give error a std."
            raise Invalid("is not above zero", cause, fix, below=("measured",))
        above, below = (reader.size(sizes[k]) if k in sizes else None for k in ("above", "below"))
        if above and below and reader.typical(above) >= reader.typical(below):
            cause = "nothing lies above the one and below the other, so its probability is zero."
            raise Invalid("has bounds that leave no room", cause, "swap above and below.")
        return Inspection(
            place=finding.place,
            age=finding.age.values[0] if finding.age else None,
            inspected=inspected,
            technique=technique,
            found=None if technique.detection is None else finding.found is not False,
            measured=measured,
            above=above.at if above else None,
            below=below.at if below else None,
        )

    def maintenance(self, section: MaintenanceSection) -> Maintenance | None:
        """Return the maintenance, or None after an error."""
        inspected, technique = None, Technique()
        limits: list[OfInputs | None] = [None, None]
        try:
            if section.given("output", "variable"):
                inspected, reader, technique = self._subject(section, section.location)
                raws = section.repair_above, section.repair_below
                limits = [None if raw is None else reader.size(raw).at for raw in raws]
            if section.at is not None:
                self._check_within_loading(section.at)
        except Invalid as invalid:
            self.scope.reject(section.path, invalid)
            return None
        except Reported:
            return None
        listed_ages = sorted(set(section.at.values)) if section.at else []
        interval = section.every.values[0] if section.every else None
        return Maintenance(inspected, technique, limits[0], limits[1], listed_ages, interval)

    def _check_within_loading(self, ages: Ages) -> None:
        end, unit = self.model.end, ages.unit
        if end is not None and max(ages.values) > end * (1 + _ROUNDING):
            cause = f"the loading ends at {unit.express(end):g} {unit.text}".rstrip() + "."
            fix = (
                "check the age; or extend the loading, with a period or repeat: true if it recurs."
            )
            raise Invalid("is beyond the loading", cause, fix, below=("at",))

    def _subject(
        self, section: TechniqueSection, location: str | None
    ) -> tuple[Inspected, SizeReader, Technique]:
        """Return what a section inspects, a reader of its sizes, and the technique."""
        if (key := (section.path, location)) not in self._known:
            if location is not None:
                self._check_location(location)
            if section.output is not None:
                inspected, reader = self._output(section.output, location)
            else:
                inspected, reader = self._variable(section, location)
            self._known[key] = inspected, reader, section.technique(reader)
        return self._known[key]

    def _check_location(self, location: str) -> None:
        names = list(self._sites)
        if location not in names:
            cause = "it is not among the locations." if names else "the case has no locations."
            fix = f"list it under locations, as {{name: {flow_text(location)}}}, or remove it."
            fix = choose_from(location, names) if names else fix
            fault = f"names the unknown location {quoted(location)}"
            raise Invalid(fault, cause, fix, below=("location",))

    @cached_property
    def _sites(self) -> dict[str, Site]:
        sites = self.model.sites if isinstance(self.model, LocatedModel) else ()
        return {site.name: site for site in sites}

    @cached_property
    def _varying(self) -> frozenset[str]:
        names = (site.inputs.names.items() for site in self._sites.values())
        return frozenset(name for own in names for name, in_the_part in own if name != in_the_part)

    def _output(self, output: str, location: str | None) -> tuple[Inspected, SizeReader]:
        name = output if location is None else f"{location}.{output}"
        kinds = self.model.output_kinds
        if output in self.scope.broken_outputs:
            raise Reported
        if name not in kinds:
            cause = f"the outputs are {listed(list(kinds)[:30], 'and')}."
            fix = choose_from(name, kinds)
            if output in self.scope.variables:
                fix = f'write "variable: {output}" in its place.'
            elif any(f"{site}.{output}" in kinds for site in self._sites):
                fix = 'add "location: NAME", to say where it is inspected.'
            raise Invalid(f"names the unknown output {quoted(name)}", cause, fix, below=("output",))
        kind = kinds[name]
        if isinstance(self.model, MayHaveNoise) and self.model.noise:
            cause = "with noise, the inputs alone do not decide the path that the damage takes."
            fix = "remove material.noise, or inspect a variable."
            raise Invalid("cannot be inspected", cause, fix, below=("output",))
        inspected = Inspected(name, kind.unit.text, kind.unit.factor, kind.has_age)
        self._check_lasting(inspected, "output")
        return inspected, SizeReader(
            kind.unit.dimension, kind.temperature_form, self.scope, self._varying
        )

    def _variable(
        self, section: TechniqueSection, location: str | None
    ) -> tuple[Inspected, SizeReader]:
        name, scope = str(section.variable), self.scope
        found = scope.variables.get(name) or scope.random.get(name)
        if found is None and name in scope.variables:
            raise Reported
        if found is None or isinstance(found, Quantity):
            known = [
                *scope.random,
                *(k for k, v in scope.variables.items() if isinstance(v, Formula)),
            ]
            cause = "only a distribution, or a formula of distributions, can be learnt."
            fix = choose_from(name, known) if known else "give it a distribution under variables."
            if name in self.model.output_kinds:
                fix = f'write "output: {name}" in its place.'
            fault = f"names {quoted(name)}, which is not random"
            raise Invalid(fault, cause, fix, below=("variable",))
        scope.used.add(name)
        true_value: OfInputs
        if isinstance(found, Formula):
            unit, true_value = found.term.dimension.reported, found.at
            form = found.term.form if unit.dimension == TEMPERATURE else None
        else:
            unit, true_value, form = found.unit, itemgetter(name), None
            unit = TEMPERATURE.reported if unit.offset else unit
        if self._sites:
            true_value = itemgetter(self._name_in_the_part(name, location))
        shown = name if location is None else f"{location}.{name}"
        inspected = Inspected(shown, unit.text, unit.factor, has_age=False, variable=true_value)
        self._check_lasting(inspected, "variable")
        return inspected, SizeReader(unit.dimension, form, scope, self._varying)

    def _name_in_the_part(self, name: str, location: str | None) -> str:
        """Return the name that a location's variable has among the inputs of the whole part."""
        names = {place: site.inputs.names.get(name) for place, site in self._sites.items()}
        if location is None and set(names.values()) == {name}:
            return name
        if location is None and any(names.values()):
            cause = f"each location has a {name} of its own."
            raise Invalid('lacks "location"', cause, 'add "location: NAME".')
        if location is None or (own := names[location]) is None:
            cause = "with locations, only a variable that has a distribution can be inspected."
            fix = "name such a variable, or an output."
            raise Invalid("cannot be inspected", cause, fix, below=("variable",))
        return own

    def _check_lasting(self, inspected: Inspected, key: str) -> None:
        """Raise Invalid if a value rests on a load that each event draws anew."""
        if not self.scope.redrawn:
            return
        sizes = partial(self.problem.sizes, inspected=inspected, ages=[1.0])
        used = inputs_used(self.problem.space, lambda x: [size for size, _ in sizes(x)])
        if loads := sorted(self.scope.redrawn.intersection(used)):
            cause = (
                f"each event draws {listed(loads, 'and')} anew, so a reading tells nothing later."
            )
            fix = "inspect something that lasts, such as the resistance."
            raise Invalid("cannot be inspected", cause, fix, below=(key,))
