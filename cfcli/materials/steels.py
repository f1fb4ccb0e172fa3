"""A material that may take its laws from a steel of the library, and uses only those it needs."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Set
from typing import Any, Self

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import Reported, dotted, listed
from cfcli.inputs.schema import Reader, Words, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.library import LibraryMaterial, from_library, materials
from cfcli.materials.library_overrides import replaces
from cfcli.materials.life.constants import ByTemperature
from cfcli.materials.life.own_heat import ranges_left_by_tests
from cfcli.materials.physical import PhysicalProperties

# A model does something, or asks for something, merely because its material has one of these.
_LAWS = frozenset(["creep_life", "fatigue_life", "creep_strain", "envelope"])
_CONSTANTS = ("C", "coefficients", "curves", "A", "m")
_SUBJECTS = {
    "creep_life": "the rupture law",
    "fatigue_life": "the fatigue curves",
    "creep_strain": "the creep rate",
}


class SteelMaterial(PhysicalProperties):
    """The material of a model that can take a steel from the library."""

    library: Words | None = None
    """A steel from `cfcli materials`, such as grade_91. Any other key here overrides its value."""

    # The keys whose values are the library's, each with what the case has laid over it.
    _supplied: Mapping[str, Fields] = {}

    def is_only_offered(self, key: str) -> bool:
        """Tell whether the library supplies this key, and the case says nothing about it."""
        return key in self._supplied and not self._supplied[key]

    def as_used(self, keys: Set[str], scope: Scope) -> Self:
        """Return the material without the library's laws that are not among these keys.

        The scope gains the scatter and the assumptions of the library's values that are.
        """
        if "creep_life" in keys and self._scatter in scope.offered:
            scope.random[self._scatter] = scope.offered[self._scatter]
        self.state_assumptions(keys, scope)
        idle = sorted((_LAWS & self._supplied.keys()) - keys)
        for path in ((*self.path, key) for key in idle if self._supplied[key]):
            text = f"{dotted(path)} is not used, so overriding it has no effect"
            scope.remark(NoteCode.INPUT_NOT_USED, text, path)
        changes: dict[str, Any] = dict.fromkeys(idle)
        rate = getattr(self, "creep_strain", None)
        is_alone = "creep_strain" in keys and "creep_life" not in keys & self._supplied.keys()
        from cfcli.materials.steel_laws import SteelCreepRate

        if isinstance(rate, SteelCreepRate) and is_alone:
            (stresses,) = materials()[str(self.library)]["valid"]["stress"]
            changes["creep_strain"] = rate.with_stress_range(stresses)
        return self.model_copy(update=changes)

    @override
    def state_assumptions(self, keys: Collection[str], scope: Scope) -> None:
        scope.basis.use(self.path, keys)
        for key in (key for key in self._supplied if key in keys):
            for code, text in self._assumptions(key):
                scope.remark(code, text, (*self.path, key))

    @property
    def _scatter(self) -> str:
        """The name of the random input that is the scatter of the creep life."""
        return dotted((*self.path, "creep_life", "factor"))

    def _assumptions(self, key: str) -> Iterator[tuple[NoteCode, str]]:
        entry, own = materials()[str(self.library)], self._supplied[key]
        subject = f"{_SUBJECTS.get(key, 'the ' + key)} of {self.library}"
        if key == "creep_life":
            yield from self._assumptions_of_scatter(own.get("factor"), entry["values"][key])
            yield (
                NoteCode.LIFE_BEYOND_TESTS,
                f"{subject} is a mean curve for new parent metal, and most service lives lie "
                "beyond the tests behind it",
            )
        if key == "fatigue_life" and self._has_no_scatter(key):
            yield (
                NoteCode.NO_SCATTER,
                f"{subject} are nominal and have no scatter, so the probabilities leave it "
                f"out; a distribution as {dotted((*self.path, key, 'factor'))} adds it",
            )
        if changed := [each for each in own if each in _CONSTANTS]:
            # The entry's cautions are about the library's own constants.
            text = (
                f"{dotted((*self.path, key))} has its own {listed(changed, 'and')}, and takes "
                f"its other keys from {subject}; a law of another type would take none"
            )
            yield NoteCode.INPUT_TAKEN_AS, text
        elif remark := entry["assumptions"].get(key):
            yield NoteCode.CONSTANTS_TAKEN_AS_VALID, f"{subject}: {remark}"

    def _has_no_scatter(self, key: str) -> bool:
        """Tell whether a life law has a fixed factor, and no scatter that varies with the load."""
        by_load = getattr(self, key.replace("_life", "_scatter"), None)
        return isinstance(getattr(self, key).factor, Fixed) and by_load is None

    def _assumptions_of_scatter(self, own: Any, law: Fields) -> Iterator[tuple[NoteCode, str]]:
        """Say where the scatter of the creep life comes from, unless that is the case itself."""
        path, log_std = self._scatter, law["factor"]["log_std"]
        if replaces(law["factor"], own):
            if self._has_no_scatter("creep_life"):
                yield (
                    NoteCode.NO_SCATTER,
                    f"{path} is a number, and replaces the scatter of {self.library} (log_std "
                    f"{log_std}); {path}.median scales the life and keeps that scatter",
                )
        elif not {"log_std", "log10_std"} & set(own or ()):
            yield (
                NoteCode.SCATTER_INFERRED,
                f"the scatter of the creep life of {self.library} (log_std {log_std}) is inferred "
                "from the gap between a mean and a lower curve, not measured, and the "
                "probabilities depend strongly on it",
            )

    def _with_ranges(self, raw: Fields, scope: Scope) -> Self:
        """Return the material as read, with the library's ranges on what the library supplies."""
        name = str(self.library)
        entry, values = materials()[name], materials()[name]["values"]
        supplied = {
            key: raw.get(key) or Fields()
            for key in values
            if key in type(self).model_fields and _keeps(values[key], raw.get(key))
        }
        ranged: dict[str, Any] = {}
        for key, own in supplied.items():
            read = getattr(self, key)
            if key == "creep_life":
                from cfcli.materials.steel_laws import SteelRupture

                ranged[key] = SteelRupture.of(read, name, entry)
                scope.range_checks += ranges_left_by_tests(ranged[key])
            elif key == "creep_strain":
                if tables := [each for each in "Am" if _keeps(values[key][each], own.get(each))]:
                    from cfcli.materials.steel_laws import SteelCreepRate

                    ranged[key] = SteelCreepRate.of(read, name, tables)
            elif isinstance(read, ByTemperature):
                from cfcli.materials.steel_laws import extended_property

                ranged[key] = extended_property(read)
        material = self.model_copy(update=ranged)
        material._supplied = supplied
        optional = {*_LAWS, "elastic_modulus", *PhysicalProperties.model_fields}
        scope.basis.only_if_used(self.path, optional & supplied.keys())
        law = supplied.get("creep_life")
        is_own = law is not None and not replaces(values["creep_life"]["factor"], law.get("factor"))
        if is_own and self._scatter in scope.random:  # With a random parameter it is a formula.
            scope.offered[self._scatter] = scope.random.pop(self._scatter)
        return material


def _keeps(library: Any, own: Any) -> bool:
    """Tell whether a value is still the library's, though some of its parts may be overridden."""
    if replaces(library, own):
        return False
    rows = own and own.get("by_temperature")
    return not (rows and replaces(library["by_temperature"], rows))


def from_steel_library(model: str, section: type[SteelMaterial]) -> Reader:
    """Return a reader of this model's material, whose `library` may name a steel.

    The model must call the material's `as_used` before it uses any law.
    """
    merging = from_library(model, section)

    def read(raw: Any, scope: Scope) -> SteelMaterial:
        errors = scope.document.error_count
        material: SteelMaterial = merging.read(raw, scope)
        if material.library is None:
            return material
        if scope.document.error_count > errors:
            raise Reported
        return material._with_ranges(raw, scope)

    return Reader(read, union(section, LibraryMaterial))
