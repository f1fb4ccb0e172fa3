"""What the `geometry` of every case has in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, ClassVar

from typing_extensions import override

from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH
from cfcli.inputs.values import Value, value
from cfcli.models.crack_growth.geometry.body import Geometry

Length = Annotated[Value, value(LENGTH, POSITIVE)]


class GeometrySection(Section):
    """A shape of cracked body as a case writes it, with the loads and procedures that suit it."""

    has_finite_width: ClassVar[bool] = True  # a correction that the procedure may switch off
    takes_plastic_zone: ClassVar[bool] = False

    @property
    @abstractmethod
    def loads(self) -> dict[str, str | None]:
        """The loads that a block may give, each with the key that it needs in the geometry."""

    @abstractmethod
    def build(self) -> Geometry:
        """Return the geometry that the section describes."""

    @override
    def link(self, scope: Scope) -> None:
        x, geometry = scope.medians, self.build()
        for tip, size, end in zip(
            geometry.tips, geometry.initial(x), geometry.through(x), strict=True
        ):
            if size >= end:
                key = next(key for key in type(self).model_fields if key.startswith(tip.size))
                key = key if self.given(key) else f"{key}_ratio"
                cause = (
                    f"the crack's {tip.size} is {LENGTH.show(float(size))}, "
                    f"and it is through at {LENGTH.show(float(end))}."
                )
                fix = "check the sizes and their units."
                raise Invalid("puts the crack through the section", cause, fix, below=(key,))
