"""Measure the error of a step by halving it, with the same Brownian paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfcli.core.tables import ConvergenceStep
from cfcli.graph.arrays import Array
from cfcli.graph.budget import spend
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.paths import PathQuestion, Paths

_MOST_HALVINGS = 7
_SMALL = 0.3  # A change within this share of the sampling error does not matter.
_FEWEST_PATHS = 30  # Fewer finite values than this say nothing of a change.
_CLOSE = 3e-4  # the least relative sampling error that is aimed at


@dataclass(frozen=True, kw_only=True)
class Halving(ConvergenceStep):
    """One quantity at one step, and how much it changed from twice that step."""

    quantity: str
    at: float | None
    step: float
    samples: int
    value: float
    change: float
    change_error: float  # the standard error of the change
    sampling_error: float  # that of the value, in the whole run

    @property
    def matters(self) -> bool:
        """Whether the halving changed the result by a clear part of its sampling error."""
        return abs(self.change) - 3 * self.change_error > _SMALL * self.sampling_error


def study(
    paths: Paths, inputs: Array, samples: int, first_step: float
) -> tuple[int, list[Halving]]:
    """Halve the step until that no longer matters. Return the number of halvings, and their rows.

    A fixed step is halved once, only to judge it.
    """
    rows: list[Halving] = []
    for halvings in range(1, _MOST_HALVINGS + 1):
        last = list(_compare(paths, inputs, halvings, samples, first_step / 2**halvings))
        rows += last
        if paths.stepping.step or not any(row.matters for row in last):
            break
    return 0 if paths.stepping.step else halvings, rows


def _compare(
    paths: Paths, inputs: Array, halvings: int, samples: int, step: float
) -> Iterator[Halving]:
    ages = range(len(paths.ages))
    readings = [
        PathQuestion("life"),
        *(PathQuestion(k, 0, i) for k in ("chance", "damage") for i in ages),
    ]
    spend(2 * inputs.shape[1])
    coarse, fine = (
        replace(
            paths, stepping=replace(paths.stepping, halvings=halvings - less, draws=2**less)
        ).answer(readings, inputs)
        for less in (1, 0)
    )
    for reading, before, after in zip(readings, coarse, fine, strict=True):
        if (usable := np.isfinite(before) & np.isfinite(after)).sum() < _FEWEST_PATHS:
            continue
        values, changes = after[usable], after[usable] - before[usable]
        mean, is_chance = float(values.mean()), reading.kind == "chance"
        scatter = math.sqrt(max(mean * (1 - mean), 1 / samples)) if is_chance else values.std()
        yield Halving(
            quantity="pf" if is_chance else f"mean {reading.kind}",
            at=None if reading.kind == "life" else paths.ages[reading.age],
            step=step,
            samples=values.size,
            value=mean,
            change=float(changes.mean()),
            change_error=float(changes.std()) / math.sqrt(values.size),
            sampling_error=max(float(scatter) / math.sqrt(samples), _CLOSE * abs(mean)),
        )
