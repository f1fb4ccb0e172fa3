"""Loadings: blocks and records, once or recurring, alone or as a past and a future."""

from dataclasses import dataclass, replace

import numpy as np

# It is a convention where in a recurring record a closed cycle counts. That can move a life by
# half a pass, so such a life takes enough passes for the convention not to matter.
_PASSES_OF_A_RECORD = 120


@dataclass(frozen=True)
class Block:
    """A hold at `high`; or `count` cycles between `low` and `high`, spread over the duration."""

    duration: float
    high: float
    temperature: float
    low: float = 0.0
    count: float = 0.0


@dataclass(frozen=True)
class Stage:
    """A whole loading, or its past or future. It has blocks, or else the rows of a record."""

    blocks: tuple[Block, ...] = ()
    rows: tuple[tuple[float, float, float], ...] = ()  # time, stress and temperature
    period: float | None = None
    duration: float | None = None  # of a recurring past
    is_endless: bool = False  # its last block goes on for ever

    @property
    def one_pass(self):
        return self.period or (self.rows[-1][0] if self.rows else _total(self.blocks))

    @property
    def length(self):
        return self.duration or (np.inf if self.period or self.is_endless else self.one_pass)


def _total(blocks):
    return sum(block.duration for block in blocks)


@dataclass(frozen=True)
class Loading:
    stages: tuple[Stage, ...]
    creeps: bool
    cycles: bool
    in_cycles: bool  # age counts cycles, and each block's duration is its count
    typical_life: float  # the age at which the median part is meant to fail

    @property
    def end(self):
        return sum(stage.length for stage in self.stages)

    @property
    def has_record(self):
        return any(stage.rows for stage in self.stages)

    def written(self, units, block_keys, *, factor=None):
        """As in a case. `block_keys(block, stress)` gives the model's own keys for cycles."""

        def stress(value):
            quantity = units.write(value, "stress")
            return {"formula": f"{factor} * ({quantity})"} if factor else quantity

        parts = []
        for stage in self.stages:
            if stage.rows:
                history = {"rows": self._rows(stage, units), "repeat": bool(stage.period)}
                part = {"history": history | ({"stress_factor": factor} if factor else {})}
            else:
                part = {"blocks": [self._block(b, units, block_keys, stress) for b in stage.blocks]}
                if stage.is_endless:
                    del part["blocks"][-1]["count" if self.in_cycles else "duration"]
                if stage.period:
                    part["period"] = units.write(stage.period, "time")
            if stage.duration:
                part["duration"] = units.write(stage.duration, "time")
            parts.append(part)
        return parts[0] if len(parts) == 1 else dict(zip(("past", "future"), parts, strict=True))

    def _block(self, block, units, block_keys, stress):
        if block.count:
            keys = {"type": "cycles", "count": float(block.count), **block_keys(block, stress)}
        else:
            temperature = units.write(block.temperature, "temperature")
            keys = {"type": "hold", "stress": stress(block.high), "temperature": temperature}
        return keys | ({} if self.in_cycles else {"duration": units.write(block.duration, "time")})

    def _rows(self, stage, units):
        kinds = ("time", "stress", "temperature")[: 2 + self.creeps]
        return [{k: units.write(row[i], k) for i, k in enumerate(kinds)} for row in stage.rows]


def draw_loading(rng, *, creeps, cycles, most_count=400, most_periods=25, records=True):
    """A random loading with holds, cycles or both."""
    in_cycles = not creeps and rng.random() < 0.3
    is_joined = rng.random() < 0.45
    # No cycle may span the join, so a record with cycles stands alone.
    may_be_record = records and not in_cycles and not (cycles and is_joined)
    stages = []
    for is_past in [True, False] if is_joined else [False]:
        recurs = not in_cycles and rng.random() < 0.5
        if may_be_record and rng.random() < 0.45:
            stage = _draw_record(rng, recurs, long=cycles and not recurs)
        else:
            stage = Stage(_draw_blocks(rng, creeps, cycles, most_count, in_cycles))
            if recurs:
                stage = replace(stage, period=stage.one_pass * rng.choice([1.001, 1.4]))
            elif not is_past and (in_cycles or not stage.blocks[-1].count):
                stage = replace(stage, is_endless=rng.random() < 0.7)
        if is_past and recurs:
            stage = replace(stage, duration=stage.period * rng.uniform(0.6, 4.0))
        stages.append(stage)
    *past, last = stages
    if last.period:
        passes = np.exp(rng.uniform(0, np.log(most_periods)))
        passes += _PASSES_OF_A_RECORD if cycles and last.rows else 0
    else:
        passes = rng.uniform(0.5, 2.0) if last.is_endless else rng.uniform(0.3, 0.7)
    typical_life = sum(stage.length for stage in past) + passes * last.one_pass
    return Loading(tuple(stages), creeps, cycles, in_cycles, typical_life)


def _draw_blocks(rng, creeps, cycles, most_count, in_cycles):
    blocks = []
    kinds = [False] * creeps + [True] * cycles
    for is_cycles in [*rng.permutation(kinds), *rng.choice(kinds, rng.integers(0, 3))]:
        block = Block(rng.uniform(500, 5000), rng.uniform(80, 120), rng.uniform(850, 880))
        if is_cycles:
            count = float(rng.integers(most_count // 4, most_count))
            block = replace(block, count=count, low=block.high * rng.uniform(0.0, 0.3))
        blocks.append(replace(block, duration=block.count) if in_cycles else block)
    return tuple(blocks)


def _draw_record(rng, recurs, *, long):
    """Stress goes up and down by turns. A record that recurs ends as it began."""
    size = 15 if long else 5
    time = np.cumsum([0.0, *rng.uniform(300, 2000, size - 1)])
    stress = np.where(np.arange(size) % 2, rng.uniform(95, 125, size), rng.uniform(30, 70, size))
    temperature = rng.uniform(850, 880, size)
    if recurs:
        stress[-1], temperature[-1] = stress[0], temperature[0]
    rows = tuple(zip(time.tolist(), stress.tolist(), temperature.tolist(), strict=True))
    return Stage(rows=rows, period=time[-1] if recurs else None)
