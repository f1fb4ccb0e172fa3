"""The type of the field `component`, and the component that each of its forms makes.

Most cases have none, so nothing of them is imported until one is read.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Annotated

from cfcli.inputs.schema import Reader, one_of
from cfcli.loading.component.stage import Component, ModelNeeds

if TYPE_CHECKING:
    from cfcli.loading.component.mesh_schema import MeshSection, StrainTensorSection
    from cfcli.loading.component.schema import ShellSection


@cache
def _choice() -> Reader:
    from cfcli.loading.component.mesh_schema import MeshSection, StrainTensorSection
    from cfcli.loading.component.schema import ShellSection

    return one_of("type", ShellSection, MeshSection, StrainTensorSection)


AnyComponent = Annotated[
    "ShellSection | MeshSection | StrainTensorSection",
    Reader(lambda raw, scope: _choice().read(raw, scope), lambda: _choice().form),
]


def component_of(section: AnyComponent | None, needs: ModelNeeds) -> Component | None:
    """Return the component that a case describes."""
    if section is None:
        return None
    if section.type == "finite_element":
        from cfcli.loading.component.finite_element import FiniteElementNode

        return FiniteElementNode(section, needs)
    if section.type == "strain_tensor":
        from cfcli.loading.component.strain_tensor import StrainTensor

        return StrainTensor(section, needs)
    from cfcli.loading.component.shell import Shell

    return Shell(section, needs)
