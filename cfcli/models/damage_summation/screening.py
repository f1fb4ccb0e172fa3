"""Screen the nodes of a mesh: find those that can govern, and bound all the others.

The nodes share one material, so the part fails when its worst node does. Which node that is can
depend on the age and on the inputs, as when creep governs a weak heat and fatigue a strong one. So
the leading nodes are compared at several ages, and in trials far into the tails of the inputs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices, Inputs
from cfcli.inputs.scope import Scope
from cfcli.loading.component.finite_element import NodeRecord
from cfcli.loading.record.reduction import marks_in
from cfcli.loading.record.trials import space_so_far, trial_inputs
from cfcli.loading.sequence import LoadSequence
from cfcli.models.damage_summation.model import SummationModel
from cfcli.models.damage_summation.node_damage import NodeDamage
from cfcli.models.damage_summation.record_damage import RecordPass
from cfcli.models.definition import NodeScreening
from cfcli.quick_dataclass import dataclass

_AGES, _TRIALS = 6, 64
_LEADING, _LEADING_IN_EACH = (
    256,
    64,
)  # nodes that are tried: by their damage, and by each kind of it
_FEWEST_SOLVED, _MOST_SOLVED = 5, 40
_SAME = 1e-6  # Two nodes whose damages differ by this share are as good as one.
_LIFE_REACH = 10.0  # A life may be sought this many times beyond the last age that is asked.


def screen_nodes(pilot: SummationModel, scope: Scope) -> NodeScreening:
    """Return the screening of a mesh, from the summation of any one of its nodes."""
    screen = _Screen(pilot, scope)
    everyone, x = np.arange(len(screen.names)), scope.medians
    typical = screen.damages(everyone, x, 1)[:, 0]
    overall = screen.normalised(typical[:, None], x)[0]
    leading = np.unique(
        [
            *np.argsort(-_shares(overall))[:_LEADING],
            *(node for kind in typical for node in np.argsort(-_shares(kind))[:_LEADING_IN_EACH]),
            *_front(typical[:, screen.last])[:_LEADING],
        ]
    )
    trials = x | trial_inputs(space_so_far(scope), _TRIALS)
    tried = screen.damages(leading, trials, _TRIALS)
    damages = screen.normalised(tried, trials).reshape(-1, leading.size)
    firsts = [typical[kind, screen.last, leading] for kind in (0, 1)]
    chosen = _governing(damages, [int(each.argmax()) for each in firsts if each.any()])
    rest = np.delete(damages, chosen, axis=1).max(axis=1, initial=0.0)
    others = np.setdiff1d(everyone, leading)
    if others.size:
        bounds = _bounds(typical, tried, leading, others)
        rest = np.maximum(rest, screen.normalised(bounds, trials).max(axis=-1).ravel())
    return NodeScreening(
        names=screen.names,
        age=screen.ages[screen.last],
        damages={
            "creep_damage": typical[0, screen.last],
            "fatigue_damage": typical[1, screen.last],
            "damage": overall[screen.last],
        },
        solved=sorted(leading[chosen].tolist(), key=lambda node: -overall[screen.last, node]),
        rest=float(np.nanmax(rest / np.maximum(damages[:, chosen].max(axis=1), TINY))),
    )


def _shares(damages: Array) -> Array:
    """Return each node's highest share, at any age, of the worst node's damage."""
    shares: Array = np.nan_to_num(damages / np.maximum(damages.max(axis=1), TINY)[:, None], nan=1.0)
    return shares.max(axis=0)


def _front(pairs: Array) -> Indices:
    """Return the nodes that no other exceeds in both creep and fatigue damage."""
    order = np.lexsort((-pairs[1], -pairs[0]))
    fatigue = pairs[1, order]
    return order[fatigue > np.r_[-1.0, np.maximum.accumulate(fatigue)[:-1]]]


def _governing(damages: Array, first: Sequence[int]) -> list[int]:
    """Return nodes among which one is the worst in every row, starting with some that are given."""
    chosen, worst = list(dict.fromkeys(first)) or [0], np.maximum(damages.max(axis=1), TINY)
    while len(chosen) < _MOST_SOLVED:
        shortfall = np.nan_to_num(1 - damages[:, chosen].max(axis=1) / worst) * (worst > TINY)
        if shortfall.max() <= _SAME:
            break
        chosen.append(int(damages[shortfall.argmax()].argmax()))
    runners = [n for n in np.argsort(-_shares(damages), kind="stable").tolist() if n not in chosen]
    return chosen + runners[: max(_FEWEST_SOLVED - len(chosen), 0)]


def _bounds(typical: Array, tried: Array, leading: Indices, others: Indices) -> Array:
    """Return damages that the nodes which were not tried stay within, in each trial.

    A trial is taken to raise their damage by as much as it raises that of any of the nodes which
    lead in that kind of damage.
    """
    fronts = [others[_front(typical[:, age, others])] for age in range(typical.shape[1])]
    bounds = []
    for kind in (0, 1):
        own = np.argsort(-_shares(typical[kind][:, leading]))[:_LEADING_IN_EACH]
        usual = typical[kind][:, leading[own]]
        ratios = np.where(usual > 0, tried[kind][..., own] / np.maximum(usual, TINY), 0.0)
        bounds.append(
            ratios.max(axis=-1)[..., None] * typical[kind][:, np.unique(np.hstack(fronts))]
        )
    return np.array(bounds)


@dataclass(eq=False)
class _Screen:
    """The damage of any nodes at the ages of a screening."""

    pilot: SummationModel
    scope: Scope

    def __post_init__(self) -> None:
        asked = sorted(set(self.scope.ages.values)) if self.scope.ages else []
        if not asked:
            life = float(self.pilot.life(self.scope.medians))
            asked = [self.pilot.end or (life if 0 < life < np.inf else 1.0)]
        picked = np.unique(np.linspace(len(asked) - 1, 0, _AGES).round().astype(int))
        self.ages, self.last = [asked[i] for i in picked], picked.size - 1
        self.ages.append(self.pilot.end or _LIFE_REACH * asked[-1])

    @cached_property
    def _records(self) -> list[tuple[NodeDamage, Array]]:
        """Each record, with how often each of its stages has run by each age."""
        found, schedule = dict[NodeRecord, tuple[NodeDamage, Array]](), self.pilot.schedule
        for each, start in zip(
            self.pilot.sequences, schedule.starts(self.scope.medians), strict=True
        ):
            series, sequence = each.sequence.record, each.sequence
            if series is None or not isinstance(series.origin, NodeRecord):
                continue
            assert isinstance(each.each_pass, RecordPass)
            if series.origin not in found:
                lasts = sequence.section.lasts if sequence.section else None
                marks = marks_in(series, float(start), lasts, self.scope)[: 2 * _AGES]
                cuts = np.unique([0.0, *(() if sequence.is_prorated else marks), series.length])
                cuts = cuts[cuts <= series.length]
                own = {s.is_creep: s.reduced.mechanism for s in each.each_pass.sources}
                counts = np.zeros((len(self.ages), cuts.size - 1))
                found[series.origin] = NodeDamage(series.origin, own, cuts), counts
            damage, counts = found[series.origin]
            counts += [_passes(sequence, damage.cuts, age - float(start)) for age in self.ages]
        return list(found.values())

    @property
    def names(self) -> list[str]:
        """The names of all the nodes."""
        return self._records[0][0].origin.mesh.nodes

    def damages(self, nodes: Indices, x: Inputs, trials: int) -> Array:
        """Return (creep or fatigue, trial, age, node)."""
        total = np.zeros((2, trials, len(self.ages), nodes.size))
        for record, counts in self._records:
            total += counts @ record.of(nodes, x, trials)
        if (past := self.pilot.sequences[0]).sequence.record is None:  # It is given as a damage.
            for index, pair in enumerate(past.damages(x, 0.0, self.ages)):
                for kind, damage in enumerate(pair):
                    total[kind, :, index] += damage
        return total

    def normalised(self, damages: Array, x: Inputs) -> Array:
        """Return the damage against the envelope, as (trial, age, node)."""
        envelope = self.pilot.envelope({name: np.reshape(v, (-1, 1, 1)) for name, v in x.items()})
        with np.errstate(all="ignore"):
            return np.asarray(envelope.damage(*damages))


def _passes(sequence: LoadSequence, cuts: Array, elapsed: float) -> Array:
    """Return how often each stage of a record has run, a time after its sequence starts."""
    length = cuts[-1]
    elapsed = np.clip(
        elapsed, 0.0, length if sequence.period is None else sequence.duration or np.inf
    )
    if sequence.is_prorated:
        return np.full(cuts.size - 1, elapsed / length)
    whole, rest = divmod(elapsed, length)
    passes: Array = whole + np.clip((rest - cuts[:-1]) / np.diff(cuts), 0.0, 1.0)
    return passes
