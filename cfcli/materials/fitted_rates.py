"""A Norton or Paris law that a calibration has fitted, as `{include: PATH}`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import PrivateAttr

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.schema import POSITIVE, Reader, Section, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import Quantity
from cfcli.inputs.values import Computed, Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.law_file import Include, Included

_SCALES = {"creep_strain": "A", "fatigue_growth": "C"}


class FromTests(Section):
    _tested: Mapping[str, Sequence[Quantity]] = PrivateAttr(default_factory=dict)

    def range_guards(
        self, role: str, used: Callable[[Inputs], Real], path: KeyPath
    ) -> Iterator[RangeCheck]:
        """None for a law that was not fitted."""
        for sign, end in zip((-1, 1), self._tested.get(role, ()), strict=False):
            side = "above" if sign > 0 else "below"
            yield RangeCheck(
                path=path,
                excess=lambda x, sign=sign, end=end: sign * (used(x) / end.value - 1) - 1e-6,  # type: ignore[misc]
                fault=f"has its {role} {side} {end.number:.4g} {end.unit.text}, "
                f"where {dotted(self.path)} has no tests",
                treatment="the fitted law is extrapolated",
                fix="add tests there, or judge whether the law holds.",
                refuse_above=1.0,
            )


def or_fitted(written: Reader, response: str) -> Reader:
    """The scatter goes into the law's coefficient."""

    def read(raw: Any, scope: Scope) -> Any:
        if not isinstance(raw, Fields) or "include" not in raw:
            return written.read(raw, scope)
        included = Included.into(Include.model_validate(raw, context=scope), response, scope)
        law, key = included.read(Annotated[Section, written], "law"), _SCALES[response]
        spread = included.read(Annotated[Value, value(within=POSITIVE)], "log_std")

        def scattered(section: Any) -> Any:
            median = getattr(section, key)
            scaled = Computed(
                lambda x: median.at(x) * np.exp(spread.at(x) * included.normal(x)), raw.path
            )
            second = getattr(section, "second_stage", None)
            return section.model_copy(
                update={key: scaled} | ({"second_stage": scattered(second)} if second else {})
            )

        law = scattered(law)
        law._path, law._tested = raw.path, included.file.range
        ranges = (
            f"{role} {low.number:.4g} to {high.number:.4g} {high.unit.text}"
            for role, (low, high) in law._tested.items()
        )
        scope.remarks.append(f"the tests behind {dotted(raw.path)} span {'; '.join(ranges)}")
        return law

    return Reader(read, union(written.form, Include))
