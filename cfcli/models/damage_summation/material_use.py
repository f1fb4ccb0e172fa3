"""Which of a material's values a loading uses, so that a library's others can be left out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.procedure import SummationProcedure
from cfcli.models.damage_summation.schema import Cycles, Hold, Loading


def material_as_used(
    material: Material,
    loadings: Sequence[Loading],
    procedure: SummationProcedure,
    component: Section | None,
    scope: Scope,
) -> Material:
    """Return the material with only those laws of the library that these loadings use."""
    if material.library is None:
        return material
    parts = [part for loading in loadings for part in loading.parts]
    keys = {key for part in parts for key in _laws_of(part, material, component)}
    if {"creep_life", "fatigue_life"} <= keys or any(part.damage for part in parts):
        keys.add("envelope")
    if procedure.exhausts_ductility and "creep_life" in keys:
        keys = keys - {"creep_life"} | {"creep_strain"}
    if "fatigue_life" in keys and _reads_modulus(material, component, keys):
        scope.basis.use(material.path, ["elastic_modulus"])
    return material.as_used(keys, scope)


def _reads_modulus(material: Material, component: Section | None, keys: set[str]) -> bool:
    """Tell whether cycles may need Young's modulus: for their law, their strain or a dwell."""
    law = material.fatigue_life
    is_local = component or material.cyclic_hardening or "creep_strain" in keys
    return bool(is_local or (law and law.needs_modulus))


def _laws_of(part: Loading, material: Material, component: Section | None) -> Iterator[str]:
    """Yield the keys of the laws that a loading uses, if its creep damage is a time fraction."""
    for block in part.blocks or ():
        yield "creep_life" if isinstance(block, Hold) else "fatigue_life"
        if isinstance(block, Cycles) and block.dwell is not None:
            yield from ("creep_life", "creep_strain")
    if (history := part.history) is None:
        return
    # A component makes both a stress and a strain, unless the record gives a strain alone.
    is_strained = getattr(component, "type", None) == "strain_tensor"
    is_stressed = component is not None and not is_strained and not history.has("stress")
    has_columns = {
        "creep_life": (history.has("stress") or is_stressed) and history.has("time"),
        "fatigue_life": history.has("strain") or is_strained or is_stressed,
    }
    # A law that the case writes or overrides is meant to be used, so the record must serve it.
    used = [
        key
        for key in material.given(*has_columns)
        if has_columns[key] or not material.is_only_offered(key)
    ]
    # If the record serves no law, the error names the columns that creep needs.
    yield from used or ["creep_life"]
