"""Laws of a rate, such as Norton's and Paris's, as written or as a calibration has fitted them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Self

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.schema import POSITIVE, Reader, Section, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import Quantity
from cfcli.inputs.values import Computed, Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.included_law import FITTED_SCATTER, Include, IncludedLaw, beyond_tests


class RateLaw(Section):
    """A law of a rate, which knows the range of its tests if it was fitted."""

    _tested: Mapping[str, Sequence[Quantity]] = {}

    @abstractmethod
    def with_scatter(self, factor: Value) -> Self:
        """Return the law with its rate multiplied by this factor."""

    def range_checks(
        self, role: str, used: Callable[[Inputs], Real], path: KeyPath
    ) -> Iterator[RangeCheck]:
        """Yield the checks that a load or a temperature is within the tests of a fitted law.

        `role` is the column of the tests, `used` gives the value, and `path` is where it is set.
        """
        for sign, end in zip((-1, 1), self._tested.get(role, ()), strict=False):
            side = "above" if sign > 0 else "below"
            yield RangeCheck(
                path=path,
                excess=partial(beyond_tests, used, end, sign),
                fault=f"has its {role} {side} {end.number:.4g} {end.unit.text}, "
                f"where {dotted(self.path)} has no tests",
                treatment="the fitted law is extrapolated",
                fix="add tests there, or judge whether the law holds.",
                refuse_above=1.0,
            )


def or_fitted(written: Reader, response: str) -> Reader:
    """Return a reader of a `RateLaw` as written, or of `{include: PATH}` for a fitted one."""

    def read(raw: Any, scope: Scope) -> Any:
        if not isinstance(raw, Fields) or "include" not in raw:
            return written.read(raw, scope)
        section = Include.model_validate(raw, context=scope)
        included = IncludedLaw.into(section, response, scope)
        median: RateLaw = included.read(Annotated[Section, written], "law")
        log_std = included.read(Annotated[Value, value(within=POSITIVE)], "log_std")
        heat = included.heat_scatter(section, scope)
        scope.basis.state(raw.path, *median.equations, FITTED_SCATTER)

        def factor(x: Inputs) -> Real:
            z = included.scatter_normal(x)
            return np.exp(log_std.at(x) * z if heat is None else heat.log_factor(x, z))

        law = median.with_scatter(Computed(factor, raw.path))
        law._path, law._tested = raw.path, included.file.range
        ranges = (
            f"{role} {low.number:.4g} to {high.number:.4g} {high.unit.text}"
            for role, (low, high) in law._tested.items()
        )
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID,
            f"the tests behind {dotted(raw.path)} span {'; '.join(ranges)}",
            raw.path,
        )
        return law

    return Reader(read, union(written.form, Include))
