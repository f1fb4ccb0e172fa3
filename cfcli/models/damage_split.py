"""Split a part's damage by its loads, for one set of inputs, so that a report can show it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cfcli.core.model import Model
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Array, Inputs
from cfcli.loading.blocks import Block
from cfcli.loading.sequence import AGE_ROUNDING, LoadSequence, Schedule
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series

# A crack grows without bound as it fails, so its growth is followed to this share of its life.
_BEFORE_FAILURE = 0.999
_MOST_BLOCKS = 200  # each costs the model one more age to stop at


class BlockShares(NamedTuple):
    """What each block or record of a loading has added by an age."""

    age: float
    ends_in_failure: bool  # The part fails at this age, which is before the one that was asked.
    names: list[str]
    amounts: Mapping[str, Array]  # by what they measure, such as "Creep damage"; one for each name
    unit: str = ""
    depends_on_order: bool = False  # The same block would add another amount at another age.


class DamageSplit(ABC):
    """The parts that add up to a model's own damage."""

    @abstractmethod
    def by_block(self, age: float) -> BlockShares | None:
        """Return what each block has added by this age, or by the part's failure if that is sooner.

        The age is infinite for a loading that goes on until the part fails.
        """

    def along(self, record: Series, times: Array) -> Mapping[str, Array]:
        """Return each damage between the times, which run from the start of a record to its end.

        If the record recurs, they are of its first pass that is not next to a join of past and
        future. There are none if the model cannot tell them.
        """
        return {}


def block_name(block: Block) -> str:
    """Return the name that the case gives a block; or else its number from 1, with its type."""
    part = next((f"{key} " for key in block.path if key in ("past", "future")), "")
    number = next((key + 1 for key in reversed(block.path) if isinstance(key, int)), 1)
    kind = getattr(block, "type", None)
    return block.name or f"{part}block {number}" + f" ({kind})" * bool(kind)


def sequence_name(sequence: LoadSequence) -> str:
    """Return what to call a past, a future or a whole loading that is not divided into blocks."""
    section = sequence.section
    part = str(section.path[-1]) if section and section.path[-1] in ("past", "future") else ""
    name = section.history.name if section and section.history else ""
    return ": ".join(filter(None, (part, name))) or "the loading"


@dataclass(frozen=True, eq=False)
class GrowthSplit(DamageSplit):
    """How much an output rises during each block, in a model that follows the loads in order.

    Such a damage is not a sum, so it can be divided only at ages. Blocks that recur therefore stay
    together, and so does a record, whose stages are too long to tell its months apart.
    """

    model: Model
    output: str
    schedule: Schedule
    x: Inputs
    origin: float = 0.0  # the age at which the schedule starts

    def by_block(self, age: float) -> BlockShares | None:
        """Return the rise of the output during each block."""
        ends: dict[str, float] = {}
        for name, end in self._ends():
            # Cycles that take no time come at the same age as the end of the block before.
            if ends and end <= ends[last := next(reversed(ends))] * (1 + AGE_ROUNDING):
                end, name = ends.pop(last), f"{last} and {name}"
            ends[f"{name} ({len(ends) + 1})" if name in ends else name] = end
        if not 1 < len(ends) <= _MOST_BLOCKS:
            return None
        outputs = self.model.outputs(self.x, [])
        lives = (float(each.value) for each in outputs if each.role is OutputRole.LIFE)
        last_age = min(age, _BEFORE_FAILURE * next(lives, np.inf))
        if not 0 < last_age < np.inf:
            return None
        ages = [0.0, *(end for end in ends.values() if end < last_age), last_age][: len(ends) + 1]
        values = self.model.output_at(self.x, self.output, ages)
        if any(each.ended for each in values):
            return None
        rises = {f"Growth of {self.output}": np.diff([float(each.value) for each in values])}
        names = list(ends)[: len(ages) - 1]
        return BlockShares(last_age, last_age < age, names, rises, values[0].unit, True)

    def _ends(self) -> Iterator[tuple[str, float]]:
        """Yield the name of each stretch of the loading, and the age at which it ends."""
        schedule, whole = self.schedule, dict[str, float]()
        for sequence, start in zip(schedule.sequences, schedule.starts(self.x), strict=True):
            begins, section = self.origin + float(start), sequence.section
            if sequence.period is not None or section is None or section.history is not None:
                # The passes of a record next to a join are several sequences of one name.
                whole[sequence_name(sequence)] = begins + float(schedule.length(sequence, self.x))
                continue
            yield from whole.items()
            whole.clear()
            names = (block_name(step.block) for step in schedule.steps[sequence.rows])
            spans = np.array(schedule.spans_in(sequence, self.x), dtype=float)
            yield from zip(names, (begins + np.cumsum(spans)).tolist(), strict=True)
        yield from whole.items()
