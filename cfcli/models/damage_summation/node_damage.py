"""The damage that one record does at every node of a mesh, fast enough for a whole model.

Creep is summed at a few points of the record, which are chosen to serve all nodes. The cycles of
each node are counted on their own.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import Array, Indices, Inputs
from cfcli.laws.rainflow import count_cycles
from cfcli.loading.component.finite_element import NodeRecord
from cfcli.loading.component.load_path import LoadCloud, LoadPath, creep_signal, fatigue_signal
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.probability.cubature import Cubature, reduce_sums
from cfcli.quick_dataclass import dataclass

_WALL_TOLERANCE = 0.05  # kelvin
_FEWEST_STEPS, _MOST_STEPS = 4000, 20_000  # over which creep is summed for the trial nodes
_TRIAL_NODES, _CONDITIONS, _CREEP_TOLERANCE = 256, 64, 1e-4
# Nodes times points that are counted, beyond which a record's smallest cycles are left out.
_MOST_COUNTED, _FEWEST_POINTS, _EVEN_POINTS = 4e8, 3000, 500
_AT_ONCE = 1_000_000  # numbers in one array


@dataclass(frozen=True, eq=False)
class NodeDamage:
    """One record and its two mechanisms, with the times that cut it into stages."""

    origin: NodeRecord
    mechanisms: dict[bool, DamageMechanism]  # by whether it is creep
    cuts: Array

    @cached_property
    def _path(self) -> LoadPath:
        return self.origin.path(self.origin.logged, self.origin.medians, _WALL_TOLERANCE)

    def of(self, nodes: Indices, x: Inputs, trials: int = 1) -> Array:
        """Return the damage of each stage as (creep or fatigue, trial, stage, node).

        Each input is one number, or a column with a value for each trial.
        """
        damages = np.zeros((2, trials, self.cuts.size - 1, nodes.size))
        with np.errstate(all="ignore"):
            if True in self.mechanisms:
                points, weights = self._conditions.points, self._conditions.weights
                for part in _slices(nodes.size, trials * points.shape[1]):
                    rates = self._creep_rates(nodes[part], points, x, trials)
                    damages[0, :, :, part] = weights @ rates.transpose(0, 2, 1)
            if False in self.mechanisms:
                for part in _slices(nodes.size, trials * self._turning.time.size):
                    damages[1, :, :, part] = self._fatigue(nodes[part], x, trials)
        return damages

    def _creep_rates(self, nodes: Indices, points: Array, x: Inputs, trials: int = 1) -> Array:
        """Return (trial, node, point), at points that hold the loads and then any temperature."""
        mechanism, history = self.mechanisms[True], self.origin.logged.history
        tensors = self.origin.mesh.unit_stresses(nodes, for_creep=True)
        stress = creep_signal(self.origin.section, tensors)(points[: tensors.shape[-1]])
        stress = stress if history.compression == "ignore" else np.abs(stress)
        threshold, heat = history.ignore_creep_below, points[tensors.shape[-1] :]
        creeps = stress > (threshold.stress if threshold else 0.0)
        if threshold and threshold.temperature and len(heat):
            creeps &= heat[0] >= threshold.temperature
        loads = [np.where(creeps, stress, 1.0), *(np.broadcast_to(t, stress.shape) for t in heat)]
        rates = mechanism.rate(x, np.reshape(loads, (len(loads), -1)))
        return np.broadcast_to(rates, (trials, stress.size)).reshape(trials, *stress.shape) * creeps

    @cached_property
    def _conditions(self) -> Cubature:
        """A few points of the record, with the hours for which each stands in each stage."""
        path, rng = self._path, np.random.default_rng(0)
        knots = np.unique([*np.linspace(0, path.time[-1], _FEWEST_STEPS), *self.cuts])
        knots = np.union1d(knots, path.time)
        times, hours = (knots[1:] + knots[:-1]) / 2, np.diff(knots)
        steps = np.diff(path.time)[
            np.searchsorted(path.time, times, "right").clip(1, path.time.size - 1) - 1
        ]
        hours[steps > path.idle_beyond] = 0.0
        if (
            times.size > _MOST_STEPS
        ):  # At random, since a stride could fall in step with the record.
            done = np.cumsum(hours)
            picked = (np.arange(_MOST_STEPS) + rng.random(_MOST_STEPS)) * done[-1] / _MOST_STEPS
            times = times[np.searchsorted(done, picked).clip(0, times.size - 1)]
            hours = np.full(_MOST_STEPS, done[-1] / _MOST_STEPS)
        columns = [*path.loads, *([] if path.temperature is None else [path.temperature])]
        points = np.array([np.interp(times, path.time, each) for each in columns])
        mesh, stage = self.origin.mesh, np.searchsorted(self.cuts, times) - 1
        sizes = np.abs(mesh.tensors * mesh.creeps * np.abs(path.loads).max(axis=1)).sum(axis=(0, 2))
        nodes = np.r_[np.argsort(-sizes)[: _TRIAL_NODES // 4], rng.permutation(sizes.size)]
        nodes, medians = nodes[:_TRIAL_NODES], self.origin.medians
        return reduce_sums(
            [(points[:, stage == i], hours[stage == i]) for i in range(self.cuts.size - 1)],
            lambda some: self._creep_rates(nodes, some, medians)[0][:, None],
            _CREEP_TOLERANCE,
            _CONDITIONS,
        )

    @cached_property
    def _turning(self) -> LoadPath:
        """The points at which cycles are counted; in a long record, only the loads' large turns."""
        path = self._path
        most = int(max(_MOST_COUNTED / len(self.origin.mesh.nodes), _FEWEST_POINTS))
        if path.time.size < _EVEN_POINTS:  # A measure can turn between two rows that are far apart.
            places = np.arange(0, path.time.size - 1 + 1e-9, 1 / (_EVEN_POINTS // path.time.size))
            rows = [
                path.time,
                *path.loads,
                *([] if path.temperature is None else [path.temperature]),
            ]
            time, *rest = (np.interp(places, np.arange(path.time.size), each) for each in rows)
            heat = None if path.temperature is None else rest.pop()
            return LoadPath(time, np.array(rest), heat)
        if path.time.size <= most:
            return path
        signals = [*path.loads, *([] if path.temperature is None else [path.temperature])]
        kept = [np.array([0, path.time.size - 1])]
        for signal in signals:
            cycles = count_cycles(np.ascontiguousarray(signal))
            order = np.argsort(-np.abs(signal[cycles.first] - signal[cycles.second]))
            largest = order[: most // (2 * len(signals))]
            kept += [cycles.first[largest], cycles.second[largest]]
        return path.where(np.unique(np.concatenate(kept)))

    @cached_property
    def _cloud(self) -> LoadCloud:
        return LoadCloud(self._turning.loads)

    def _fatigue(self, nodes: Indices, x: Inputs, trials: int) -> Array:
        """Return (trial, stage, node)."""
        mechanism, path, stages = self.mechanisms[False], self._turning, self.cuts.size - 1
        tensors, roles = (
            self.origin.mesh.unit_stresses(nodes, for_creep=False),
            mechanism.measure.roles,
        )
        signals = fatigue_signal(self.origin.section.fatigue_stress, tensors, self._cloud)(
            path.loads
        )
        heat = np.ascontiguousarray(path.temperature) if "temperature" in roles else None
        recurs, is_many = self.origin.logged.history.repeat, len(self.origin.mesh.nodes) > 50
        counted = [
            count_cycles(
                s, heat, closed=recurs, whole_loops=heat is not None, is_one_of_many=is_many
            )
            for s in signals
        ]
        owners = np.repeat(np.arange(nodes.size), [each.first.size for each in counted])
        first, second, is_half, peaks = (
            np.concatenate([getattr(each, key) for each in counted])
            for key in ("first", "second", "is_half", "peaks")
        )
        start, end = signals[owners, first], signals[owners, second]
        values = {
            "range": np.abs(start - end),
            "high": np.maximum(start, end),
            "temperature": peaks,
        }
        rates = mechanism.rate(x, np.array([values[role] for role in roles]))
        # The first row of a recurring record comes round after its last.
        stage = (np.searchsorted(self.cuts, path.time) - 1) % stages
        cells, damages = stage[second] * nodes.size + owners, rates * np.where(is_half, 0.5, 1.0)
        sums = [
            np.bincount(cells, each, stages * nodes.size)
            for each in np.broadcast_to(damages, (trials, cells.size))
        ]
        return np.reshape(sums, (trials, stages, nodes.size))


def _slices(count: int, each: int) -> Iterator[slice]:
    """Divide some nodes, each of which needs so many numbers, into batches that fit in memory."""
    size = max(_AT_ONCE // max(each, 1), 1)
    return (slice(start, start + size) for start in range(0, count, size))
