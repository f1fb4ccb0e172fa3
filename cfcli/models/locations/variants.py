"""Read the case again for the locations that replace some of its values.

Locations that replace the same values by the same ones share a reading. Many that replace the same
inputs by different numbers share one too, where the model allows it: see `columns.py`.
"""

from __future__ import annotations

import zlib
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from typing import Any, cast

from cfcli.core.model import FEW_LOCATIONS
from cfcli.core.noise import MayHaveNoise
from cfcli.inputs.errors import KeyPath, dotted, quoted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Named, RandomQuantity, Scope
from cfcli.inputs.units.quantities import Dimension
from cfcli.inputs.yaml.document import Fields, Raw
from cfcli.inputs.yaml.overrides import overridden
from cfcli.loading.scaling import Scalings
from cfcli.materials.heat_scatter import HEAT_NORMAL
from cfcli.models.definition import ModelDefinition, ScaledLoading
from cfcli.models.locations.columns import InputColumn, NotAColumn, changes_for, input_columns
from cfcli.models.locations.entries import LocationEntry
from cfcli.models.locations.findings import GroupScope, nearest_location
from cfcli.models.locations.groups import LocationGroup
from cfcli.models.locations.ways_to_fail import WaysToFail
from cfcli.models.sections import read_definition, read_limit_states, read_variables
from cfcli.quick_dataclass import dataclass

# Each takes from milliseconds to a second to read, and is then evaluated on its own.
MOST_READINGS = 1000
_MOST_FAILED_READINGS = 5  # the rest of a long table is likely to have the same faults


@dataclass(eq=False)
class Variant(GroupScope):
    """The case as some of its locations have it."""

    definition: ModelDefinition | None = None
    limits: Mapping[str, Any] = field(default_factory=dict)  # the case's own limit states
    columns: Sequence[InputColumn] = ()
    groups: Sequence[LocationGroup] = ()  # none after an error


class VariantReader:
    """Reads one case for all its locations."""

    def __init__(
        self, kind: type[ModelDefinition], entries: Sequence[LocationEntry], scope: Scope
    ) -> None:
        self._kind, self._entries, self._scope = kind, entries, scope
        document = scope.document
        assert isinstance(document.root, Fields)
        # A copy for each location must not copy the list of them all.
        root = Fields({k: v for k, v in document.root.items() if k not in ("locations", "sweep")})
        self._root, self._document = root, replace(document, root=root, diagnostics=[])
        self._keys, self._values = (
            {path: span for path, span in spans.items() if path[:1] == ("locations",)}
            for spans in (document.keys, document.values)
        )
        self.ways_to_fail = WaysToFail([entry.name for entry in entries])
        self.readings: list[Variant] = []  # all whose findings count
        self.common = self._parsed({}, entries)  # the case as it is written

    def read(self) -> list[Variant] | None:
        """Return variants that between them serve each location once, or None after an error."""
        self._scope.temperatures.correct_early()
        if self.common.scope.document.error_count or not self._check_loadings():
            return None
        variants: list[Variant] = []
        alone: list[list[LocationEntry]] = []
        for alike in _grouped(self._entries, lambda e: (frozenset(e.changes), e.loading is None)):
            same = _grouped(alike, _own_values)
            if len(same) > FEW_LOCATIONS and (together := self._together(alike)) is not None:
                variants.append(together)
            else:
                alone += same
        alone = _grouped([entry for same in alone for entry in same], _own_values)
        if len(alone) > MOST_READINGS and not self._failures:
            cause = f"{len(alone)} of them must each be read on their own, and {MOST_READINGS} may."
            fix = "leave out the mildest, or divide them among several cases."
            self._scope.error(("locations",), "has too many that differ", cause, fix)
            return None
        for entries in () if self._failures else alone:
            variants.append(self._on_its_own(entries))
            if not variants[-1].groups and self._failures >= _MOST_FAILED_READINGS:
                break
        return None if self._failures else variants

    @property
    def _failures(self) -> int:
        return sum(not reading.groups for reading in self.readings)

    def _check_loadings(self) -> bool:
        """Return False after reporting a loading that is missing or idle, or too many of them."""
        scope, errors = self._scope, self._scope.document.error_count
        sharing = [entry for entry in self._entries if entry.loading is None]
        has_common = ("loading",) in scope.document.values
        if sharing and not has_common and "loading" in self._kind.model_fields:
            scope.lacks((), "loading", f"{quoted(sharing[0].name)} has none of its own.")
        if has_common and not sharing:
            scope.error(("loading",), "is not used", "every location has its own.", "remove it.")
        if len(self._entries) - len(sharing) > MOST_READINGS:
            cause = f"{MOST_READINGS} locations may have their own."
            scope.error(("locations",), "has too many loadings", cause, "scale a common one.")
        return scope.document.error_count == errors

    def _on_its_own(self, entries: Sequence[LocationEntry]) -> Variant:
        """Read the case with the values of these locations, which all have the same ones."""
        variant = self._built(self._parsed(entries[0].changes, entries))
        self.readings.append(variant)
        return variant

    def _together(self, entries: Sequence[LocationEntry]) -> Variant | None:
        """Read the case once for locations with different numbers, or return None if that fails.

        What the model checks only at median inputs is checked by reading some locations on their
        own as well: those with the extreme values, and any that leaves a range.
        """
        if not self._kind.takes_columns or entries[0].loading or "events" in self._root:
            return None
        try:
            columns = input_columns(entries, self._new_scope({}))
        except NotAColumn as error:
            self._sample(entries, error.rows)
            return None
        extremes = {row for column in columns for row in column.extremes}
        samples = self._sample(entries, extremes)
        parsed = self._parsed(changes_for(columns), entries, columns)
        if any(column.variable in parsed.scope.parameters for column in columns):
            return None  # A column would be taken for a random parameter of that distribution.
        variant = self._built(parsed)
        if not variant.groups or self._failures:
            return None
        (group,) = variant.groups
        nearest = [nearest_location(c, group, variant.scope) for c in variant.scope.range_checks]
        is_scaled = any(entry.scales != entries[0].scales for entry in entries)
        if is_scaled and any(nearness.share for nearness, _ in nearest):
            return None  # the check pairs the worst scale with the worst column, as no row need do
        samples += self._sample(
            entries, {row for near, row in nearest if near.is_beyond} - extremes
        )
        if self._failures or any(each.groups[0].model.end != group.model.end for each in samples):
            return None
        usual = set(variant.scope.document.diagnostics)
        unusual = [each for each in samples if set(each.scope.document.diagnostics) != usual]
        ages = self._scope.ages.values if self._scope.ages else ()
        has_caveats = any(state.caveats(a) for state in group.limit_states.values() for a in ages)
        if (unusual or has_caveats) and len(entries) <= MOST_READINGS:
            return None  # only a reading of each tells which locations they are about
        self.readings += [variant, *unusual]
        return variant

    def _sample(self, entries: Sequence[LocationEntry], rows: Iterable[int]) -> list[Variant]:
        """Read a few of the locations on their own, only to check them. Their errors count."""
        samples = [
            self._built(self._parsed(entries[r].changes, [entries[r]])) for r in sorted(rows)
        ]
        self.readings += [each for each in samples if not each.groups]
        return samples

    def _new_scope(self, changes: Mapping[KeyPath, Raw]) -> Scope:
        document = overridden(self._document, changes)
        document.keys = cast(Any, ChainMap(document.keys, self._keys))
        document.values = cast(Any, ChainMap(document.values, self._values))
        outer = self._scope
        return Scope(
            document,
            ages=outer.ages,
            survived=outer.survived,
            misspelt=set(outer.misspelt),
            where_it_belongs=outer.where_it_belongs,
            temperatures=outer.temperatures,
            coupling=outer.coupling,
            basis=outer.basis,
            is_of_locations=True,
        )

    def _parsed(
        self,
        changes: Mapping[KeyPath, Raw],
        entries: Sequence[LocationEntry],
        columns: Sequence[InputColumn] = (),
    ) -> Variant:
        """Read the sections of the case, with these changes, but build nothing yet."""
        scope = self._new_scope(changes)
        root = scope.document.root
        assert isinstance(root, Fields)
        read_variables(root, scope, {column.variable: column.span for column in columns})
        for column in columns:  # so that correlations find it
            scope.random |= {column.name: column.span} if column.distributions else {}
        self._check_dimensions(changes, scope)
        limits = read_limit_states(root, scope)
        if "loading" not in root and (own := next((e for e in entries if e.loading), None)):
            # One of the locations' own stands in, for a model that requires a loading.
            root = Fields(
                {**root, "loading": self._loading_of(own, replace(scope, range_checks=[]))}
            )
        is_sound = not (changes and scope.document.error_count)  # else errors would only echo
        definition = read_definition(root, self._kind, scope) if is_sound else None
        return Variant(scope, entries, definition, limits, columns)

    def _check_dimensions(self, changes: Iterable[KeyPath], scope: Scope) -> None:
        """Report each variable that a location gives another dimension than the case does."""
        for name in {str(path[1]) for path in changes if path[0] == "variables"}:
            given, own = (each.variables.get(name) for each in (self._scope, scope))
            if given is None or own is None:
                continue
            needs, has = (_dimension_of(each) for each in (given, own))
            if has != needs:
                fault = "has the wrong unit" if has.unit else "has no unit"
                cause = f"{name} is {needs.noun} in the case, but this is {has.noun}."
                fix = f"give it a unit such as {needs.unit}." if needs.unit else "remove its unit."
                scope.error(("variables", name), fault, cause, fix)

    def _loading_of(self, entry: LocationEntry, scope: Scope) -> Section | None:
        assert entry.loading is not None
        kind = self._kind.model_fields["loading"].annotation
        loading: Section | None = scope.read(kind, entry.loading, entry.loading.path)
        return loading

    def _built(self, variant: Variant) -> Variant:
        """Give the variant its groups: the common loading's, and one for each own loading."""
        scope, definition = variant.scope, variant.definition
        if definition is None:
            return variant
        sharing = [entry for entry in variant.entries if entry.loading is None]
        members = [sharing] * bool(sharing) + [
            [e] for e in variant.entries if e.loading is not None
        ]
        loadings = [
            ScaledLoading(
                self._loading_of(each[0], scope) if each[0].loading is not None else None,
                Scalings.of_locations({entry.name: entry.scales for entry in each}),
            )
            for each in members
        ]
        models = None if scope.document.error_count else definition.build_each(loadings, scope)
        if not models:
            return variant
        if any(isinstance(model, MayHaveNoise) and model.noise for model in models):
            cause = "how the noise at one location depends on that at another is not known."
            fix = "remove material.noise, or give each location a case of its own."
            scope.error(("material", "noise"), "does not apply to locations", cause, fix)
            return variant
        numbers = {c.variable: c.numbers for c in variant.columns if c.numbers is not None}
        drawn = {c.variable: c for c in variant.columns if c.distributions is not None}
        aliases = {column.name for column in drawn.values()} - drawn.keys()
        inputs = {n: n for n in scope.random if n not in numbers and n not in aliases}
        inputs |= {variable: column.name for variable, column in drawn.items()}
        inputs |= {n: self._fit_name(n, scope) for n in inputs if scope.random[n].is_epistemic}
        common = {n: outer for n, outer in inputs.items() if not n.startswith("locations.")}
        groups = []
        for each, loading, model in zip(members, loadings, models, strict=True):
            path = loading.section.path if loading.section else ()
            own = {n: n for n in inputs if n.startswith(f"{dotted(path)}.")} if path else {}
            names = [entry.name for entry in each]
            groups.append(
                LocationGroup(
                    locations=names,
                    model=model,
                    limit_states=self.ways_to_fail.at(names, variant.limits, model, scope),
                    names=common | own,
                    numbers=numbers | loading.scalings.values,
                    marginals={
                        variable: [law.marginal for law in column.distributions or ()]
                        for variable, column in drawn.items()
                    },
                    loading_path=path,
                )
            )
        variant.groups = () if scope.document.error_count else groups
        return variant

    def _fit_name(self, name: str, scope: Scope) -> str:
        """Name a normal of a fitted law or of a heat. Another file or heat has one of its own."""
        *path, last = name.split(".")
        keys = ("include", "heat", "heat_tests") if last == HEAT_NORMAL else ("include",)
        sources = []
        for document in (self._document, scope.document):
            node: Any = document.root
            for key in path:
                node = node.get(key) if isinstance(node, dict) else None
            sources.append([node.get(key) if isinstance(node, dict) else None for key in keys])
        if sources[0] == sources[1]:
            return name
        # A table of tests has no short name, so a checksum stands for it.
        parts = (
            each if isinstance(each, str) else f"tests {zlib.crc32(repr(each).encode()):08x}"
            for each in sources[1]
            if each is not None
        )
        return f"{name} of {', '.join(parts) or None}"


def random_quantities(variant: Variant, name: str) -> Sequence[RandomQuantity]:
    """Return a random input of the variant's model: once, or for each of its locations."""
    column = next((each for each in variant.columns if each.variable == name), None)
    return column.distributions if column and column.distributions else [variant.scope.random[name]]


def _dimension_of(variable: Named) -> Dimension:
    return variable.term.dimension if isinstance(variable, Formula) else variable.unit.dimension


def _own_values(entry: LocationEntry) -> Hashable:
    """Return what is equal for two locations that replace the same values by the same ones."""
    return frozenset((path, repr(raw)) for path, raw in entry.changes.items())


def _grouped(
    entries: Iterable[LocationEntry], key: Callable[[LocationEntry], Hashable]
) -> list[list[LocationEntry]]:
    groups: dict[Hashable, list[LocationEntry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return list(groups.values())
