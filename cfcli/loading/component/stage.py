"""What a loading asks of its component, whichever kind that is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from cfcli.inputs.errors import dotted
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Value
from cfcli.loading.blocks import Block, BlockLoading
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.inputs.data.request import ColumnRole
    from cfcli.loading.component.wall import ShellWall
    from cfcli.loading.record.schema import RecordSection
    from cfcli.loading.record.series import Series


class PressureStresses(NamedTuple):
    """The stresses under the pressure of a block."""

    creep: Value
    local: Value  # the elastic stress whose cycles count


@dataclass(frozen=True, slots=True, kw_only=True)
class ModelNeeds:
    """What a model needs of a component, and what it can allow for."""

    material: Section  # It has the physical properties, if the model has keys for them.
    counts_cycles: bool
    counts_strains: bool = False
    screens_nodes: bool = False
    follows_wall_loss: bool = False
    # Whether it sums damage alone, so that one factor can stand for a change in a record's shape.
    allows_reshaping: bool = True


class Component(ABC):
    """The stage that turns what a plant logs into the stresses and temperatures of a model."""

    section: Section
    needs: ModelNeeds
    passes_pressure: ClassVar[bool] = False  # Its model takes a block's pressure as it is.

    @property
    def thinning_wall(self) -> ShellWall | None:
        """The wall, if it loses metal as it ages."""
        return None

    @abstractmethod
    def check(self, parts: Sequence[BlockLoading], scope: Scope) -> None:
        """Report whatever in a loading does not suit it, before any record is read."""

    @abstractmethod
    def roles(self, history: RecordSection) -> Mapping[str, ColumnRole]:
        """Return the columns that a record may have for it, besides the usual ones."""

    @abstractmethod
    def stressed(
        self, parts: Sequence[BlockLoading], records: Sequence[Series | None], scope: Scope
    ) -> list[Series | None]:
        """Return the logged record of each part that has one, as stresses and temperatures."""

    def under(self, block: Block) -> PressureStresses:
        """Return the stresses under a block's pressure, if `check` has let it have one."""
        raise NotImplementedError


def refuse_blocks(parts: Sequence[BlockLoading], section: Section, scope: Scope) -> None:
    """Report the blocks of a loading, for a component that only a record can drive."""
    for part in (each for each in parts if each.blocks):
        cause = f"the loads of {dotted(section.path)} are the columns of a record."
        fix = 'write them as one, such as "history: {repeat: true, rows: [...]}".'
        scope.error((*part.path, "blocks"), "does not apply", cause, fix)
