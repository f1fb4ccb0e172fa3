"""The loads at a moment of a record, or at both ends of one of its cycles, as a crack's block."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.inputs.values import Computed, Fixed, Value
from cfcli.loading.record.cycles import AT_HIGH, AT_LOW
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.ramps import Ramps
from cfcli.loading.record.series import Series
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.pipe_record import PipeRecord
from cfcli.models.crack_growth.schema import CrackCycles, CrackHold, CycleMinimum
from cfcli.quick_dataclass import dataclass


def split_stress(stress: Value, bending_share: float) -> dict[str, Value]:
    """Return the keys `membrane` and `bending` of a block that has this stress."""
    shares = {"membrane": 1 - bending_share, "bending": bending_share}
    if stress == Fixed(0.0, stress.path):  # An idle block is known by its fixed zero.
        return {key: stress for key, share in shares.items() if share}
    return {
        key: Computed(lambda x, share=share: share * stress.at(x), stress.path)  # type: ignore[misc]
        for key, share in shares.items()
        if share
    }


@dataclass(frozen=True, eq=False)
class RecordBlocks:
    """Makes the blocks that stand for the loads of one record."""

    part: CrackedComponent  # without its blocks
    series: Series
    temperature: Value | None  # of the loading, for a record that logs none

    @property
    def pipe_record(self) -> PipeRecord | None:
        """The way from a pipe's logged loads to those on its crack, if the part is a pipe."""
        return self.series.origin if isinstance(self.series.origin, PipeRecord) else None

    def loads_at(self, point: Iterable[Real]) -> Loads:
        """Return the loads at a point, or at many, given in the record's `point_columns`."""
        return Ramps(self.series, is_signed=True).loads(point)

    def hold(self, loads: Loads) -> CrackHold:
        """Return the hold at these loads."""
        return CrackHold.standing_for(loads["stress"].path, type="hold", **self._at(loads))

    def peak(self, loads: Loads) -> CrackCycles:
        """Return a cycle from zero to these loads, for a moment that only has to be survived."""
        return CrackCycles.standing_for(loads["stress"].path, type="cycles", **self._at(loads))

    def cycle(self, loads: Loads) -> CrackCycles:
        """Return a cycle from its `range`, its `high` end and any companions at both ends."""
        size, high = loads["range"], loads["high"]
        own = dict(self._at({**loads, "stress": high}, AT_HIGH))
        if self.series.companions or self.part.steady or self.part.residual:
            # Another load may open the crack at a high end that is not positive and has no ratio.
            low = Computed(lambda x: high.at(x) - size.at(x), size.path)
            keys = self._keys({**loads, "stress": low}, AT_LOW)
            own["minimum"] = CycleMinimum.standing_for(size.path, **keys)
        else:
            own["ratio"] = Computed(lambda x: _ratio(size.at(x), high.at(x)), size.path)
        return CrackCycles.standing_for(size.path, type="cycles", **own)

    def _at(self, loads: Loads, end: str = "") -> Mapping[str, object]:
        return {**self._keys(loads, end), "temperature": loads.get("temperature", self.temperature)}

    def _keys(self, loads: Loads, end: str) -> Mapping[str, object]:
        if (record := self.pipe_record) is not None:
            return record.block_loads(loads, end)
        return split_stress(loads["stress"], self.part.loading.bending_share)


def _ratio(size: Real, high: Real) -> Real:
    """A cycle that never opens the crack does nothing, whatever its ratio."""
    return 1 - size / np.maximum(high, 1e-6 * size + 1e-30)
