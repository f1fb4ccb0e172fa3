"""Doubt a record's suspect readings where, and only where, they could change its damage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.words import is_over_range
from cfcli.inputs.errors import listed
from cfcli.inputs.scope import Scope
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.plausible import plausible_values
from cfcli.loading.record.ramps import Ramps
from cfcli.loading.record.series import Series, per_cent
from cfcli.loading.record.suspects import Spike, SuspectRows, spikes, unknown_stretches
from cfcli.quick_dataclass import dataclass

# A tenth of the damage is a tenth of the life, and can be a factor of two in a small probability.
_MATERIAL = 0.1
_MOST = 0.5  # of the damage, which a few rows must not do without a word
_MINOR = 0.01  # of the other mechanism's damage, below which a change of this one is of no account
_FIX = "if they are false, put in those of another sensor, or values on the safe side."

Change = Mapping[str, tuple[Integers, Array]]  # for some columns, rows with other values


@dataclass(frozen=True, slots=True)
class _Effect:
    """What other readings would make of the damage of one mechanism."""

    mechanism: str
    ratio: float  # of the damage with them, to that as read

    @property
    def size(self) -> float:
        return abs(self.ratio - 1)

    @property
    def in_words(self) -> str:
        if self.ratio > 1e6:
            return f"the {self.mechanism} damage could be far larger"
        if self.ratio >= 2:
            rounded = float(f"{self.ratio:.2g}")
            return f"the {self.mechanism} damage could be {rounded:g} times as large"
        side = "larger" if self.ratio > 1 else "smaller"
        return f"the {self.mechanism} damage could be {per_cent(self.size)} {side}"


def doubt_bad_data(
    mechanisms: Sequence[DamageMechanism], damages: Sequence[float], scope: Scope
) -> list[SuspectRows]:
    """Warn of the suspect readings of a record that matter, and return all that are suspect.

    `damages` are those of the whole record by each mechanism, at median inputs.
    """
    series = mechanisms[0].measure.series.logged
    trial = _Trial(series, mechanisms, damages)
    if series.filled:
        _doubt_filled(trial, scope)
    apart = list(spikes(series))
    suspects = [SuspectRows(spike.role, "spike", spike.indices) for spike in apart]
    named = [spike for spike in apart if _names_spike(spike, trial, scope)]
    for stretch in unknown_stretches(series):
        suspects.append(SuspectRows(stretch.role, stretch.kind, np.flatnonzero(stretch.rows)))
        own = [spike.indices for spike in named if spike.role == stretch.role]
        if own and np.isin(np.flatnonzero(stretch.rows), np.concatenate(own)).all():
            continue
        effect = trial.worst(
            {stretch.role: stretch.rows}, {stretch.role: stretch.rows & stretch.is_beyond}
        )
        if effect.size > _MATERIAL:
            cause = f"the true values there are unknown, and {effect.in_words}."
            scope.doubt(
                NoteCode.BAD_DATA, series.history.place(stretch.role), stretch.fault, cause, _FIX
            )
        elif trial.uses(stretch.role):
            scope.remark(
                NoteCode.HARMLESS_ANOMALY,
                f"the {stretch.role} in {series.history.name} {stretch.fault}; "
                "that hardly changes the damage",
                series.history.path,
            )
    return suspects


def _doubt_filled(trial: _Trial, scope: Scope) -> None:
    series = trial.series
    effect = trial.worst(series.filled, {role: _over_range(series, role) for role in series.filled})
    roles = [role for role in series.filled if trial.uses(role)]
    places = [f"no {r} in {series.table.name_rows(series.filled[r], r)}" for r in roles]
    if effect.size > _MATERIAL:
        cause = f"values were interpolated there, but {effect.in_words}."
        fix = "fill those rows from another sensor, or with values that are on the safe side."
        scope.doubt(
            NoteCode.BAD_DATA, series.history.source, f"has {listed(places, 'and')}", cause, fix
        )
    for role, is_silent in series.table.silent.items():
        if role in roles and is_silent.any():
            scope.remark(
                NoteCode.DATA_READ_AS,
                f"{series.history.name} logs no {role} for a while next to "
                f"{series.table.name_rows(is_silent, role)}; it is taken as linear or level there",
                series.history.path,
            )


def _names_spike(spike: Spike, trial: _Trial, scope: Scope) -> bool:
    """Report a spike that does most of the damage, and return whether it does."""
    series, role = trial.series, spike.role
    change = {role: (spike.indices, np.full(spike.indices.size, spike.level))}
    effect = min(trial.effects(change), key=lambda each: each.ratio, default=None)
    values = series.columns[role][spike.indices]
    furthest = series.shown(role, values[np.abs(values - spike.level).argmax()])
    level, rows = series.shown(role, spike.level), series.table.name_rows(spike.indices, role)
    if effect is None or 1 - effect.ratio <= _MOST:
        # One high load may still break a cracked part, however little it adds to the damage.
        if trial.uses(role) and abs(values[0]) > abs(spike.level):
            scope.remark(
                NoteCode.HARMLESS_ANOMALY,
                f"the {role} in {series.history.name} reaches {furthest} in {rows}, "
                f"while no other row goes beyond {level}",
                series.history.path,
            )
        return False
    share = "over 99%" if effect.ratio < 0.01 else per_cent(1 - effect.ratio)
    fault = f"does {share} of the {effect.mechanism} damage in {rows}"
    cause = f"it reaches {furthest} there, while no other row goes beyond {level}."
    if series.history.has_valid_range(role):  # the user has said that such readings are true
        scope.remark(
            NoteCode.HARMLESS_ANOMALY,
            f"the {role} in {series.history.name} {fault}: {cause[:-1]}",
            series.history.path,
        )
        return True
    fix = (
        "give the column a valid_range: one that includes these readings if they are true, or "
        'else one that leaves them out, with "missing: interpolate".'
    )
    scope.doubt(NoteCode.BAD_DATA, series.history.place(role), fault, cause, fix)
    return True


@dataclass(frozen=True, eq=False)
class _Trial:
    """Tries a record with other readings in some of its rows."""

    series: Series
    mechanisms: Sequence[DamageMechanism]
    damages: Sequence[float]

    def uses(self, role: str) -> bool:
        return any(role in mechanism.measure.columns for mechanism in self.mechanisms)

    def worst(self, unknown: Mapping[str, Mask], beyond: Mapping[str, Mask]) -> _Effect:
        """Return the largest effect of any plausible course through the unknown rows.

        In the rows `beyond`, the true values were out of the sensor's range.
        """
        roles = [role for role in unknown if self.uses(role)]
        indices = [np.flatnonzero(unknown[role]) for role in roles]
        courses = (
            plausible_values(self.series, role, unknown[role], beyond[role]) for role in roles
        )
        changes = (
            dict(zip(roles, zip(indices, values, strict=True), strict=True))
            for values in zip(*courses, strict=False)
        )
        effects = (effect for change in changes for effect in self.effects(change))
        # More damage is what the user must hear of first.
        return max(
            effects, key=lambda e: (e.ratio > 1 + _MATERIAL, e.size), default=_Effect("", 1.0)
        )

    def effects(self, change: Change) -> Iterator[_Effect]:
        columns, is_changed = dict(self.series.columns), np.zeros(self.series.time.size, bool)
        for role, (indices, values) in change.items():
            columns[role] = columns[role].copy()
            columns[role][indices], is_changed[indices] = values, True
        other = replace(self.series, columns=columns)
        for mechanism, damage in zip(self.mechanisms, self.damages, strict=True):
            if change.keys() & mechanism.measure.columns:
                changed = mechanism.measure.damage_if_logged(
                    other, is_changed, mechanism.bulk_rate(), damage
                )
                if abs(changed - damage) > _MINOR * sum(self.damages):
                    name = "creep" if isinstance(mechanism.measure, Ramps) else "fatigue"
                    yield _Effect(name, max(changed, 0.0) / damage if damage else np.inf)


def _over_range(series: Series, role: str) -> Mask:
    """Mark the rows in which a status word says that the value was above the sensor's range."""
    rows = {
        key: np.concatenate([[], *(own for word, own in reasons.items() if is_over_range(word))])
        for key, reasons in series.table.findings.missing.items()
    }
    return series.table.marked(role, rows)
