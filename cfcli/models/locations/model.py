"""The model of a part with many locations, made of the models that serve them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import GivenSurvival
from cfcli.core.location_names import location_in
from cfcli.core.model import (
    FEW_LOCATIONS,
    HasLife,
    LimitState,
    MultiLocationModel,
    NeglectedEffect,
    Output,
    OwnAges,
    Proration,
    ScalesWithDamage,
    ValidityFlag,
)
from cfcli.core.tables import OutputRole, Row
from cfcli.graph.arrays import Array, Indices, Inputs, Real, is_fixed
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.models.locations.groups import LocationGroup, LocationInputs
from cfcli.models.locations.limit_states import AtAnyLocation, at_location
from cfcli.probability.equicorrelated import EquicorrelatedInputs
from cfcli.quick_dataclass import dataclass

# The outputs that the whole part has too, and how the worst of two locations is found.
WORST = {OutputRole.DAMAGE: np.maximum, OutputRole.LIFE: np.minimum}
_RISK_SAMPLES = 64  # They are standardised, and then give a margin's scatter to a few per cent.
_SAFE = 1e3  # It stands for the infinite margin of a location without damage.
_LEAST_SPREAD = 0.1  # Without scatter, a location with about 75% of the worst damage still counts.
_SPREAD_SAMPLES = 16  # enough for the order of magnitude of a margin's spread


@dataclass(frozen=True, eq=False)
class Site:
    """One location within the whole part."""

    group: LocationGroup
    row: int  # its place in the group
    inputs: LocationInputs  # from those of the whole part

    @property
    def name(self) -> str:
        """The name of the location."""
        return self.inputs.location

    @property
    def model(self) -> WatchedModel:
        """The model that serves the location."""
        return self.group.model


@dataclass(eq=False)
class LocatedModel(WatchedModel, MultiLocationModel):
    """Any model, at each of a part's locations. All of them live in one random space."""

    trend = 1

    sites: Sequence[Site]
    copies: EquicorrelatedInputs
    states: Mapping[str, LimitState]  # of the part, and of each location
    mode: str = "failure"
    # If its locations were screened from a mesh: what the other nodes may add to a probability,
    # relative to it, and the rows of all nodes.
    unsolved_error: float = 0.0
    screened_rows: Callable[[], Sequence[Row]] = tuple
    _inaccuracies: dict[Age, float] = field(default_factory=dict, init=False)
    _spreads: dict[Age | OwnAges, Array] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._groups = list(dict.fromkeys(site.group for site in self.sites))
        self._models = [group.model for group in self._groups]
        suffix = "" if self.mode == "failure" else f".{self.mode}"
        self.locations = [site.name + suffix for site in self.sites]
        self.clock = self._models[0].clock
        self.end = min((m.end for m in self._models if m.end is not None), default=None)
        ends = {model.past_end for model in self._models}
        self.past_end = ends.pop() if len(ends) == 1 else None
        self.age_step = max(model.age_step for model in self._models)
        self.is_described = self._models[0].is_described

    @property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return self.states

    @cached_property
    def _sites_by_name(self) -> dict[str, Site]:
        return {site.name: site for site in self.sites}

    def site_of(self, name: str) -> Site | None:
        """Return the location of this name, or the one that has this limit state or output."""
        return self._sites_by_name.get(name) or self._sites_by_name.get(location_in(name))

    @override
    def location_of(self, name: str) -> str | None:
        site = self.site_of(name)
        return site.name if site else None

    @override
    def by_mode(self) -> Sequence[MultiLocationModel]:
        return [
            self if name == self.mode else replace(self, mode=name)
            for name, state in self.states.items()
            if isinstance(state, AtAnyLocation)
            and state.may_lack_margin
            and len(state.each) == len(self.sites)
        ]

    @property
    @override
    def takes_own_ages(self) -> bool:
        return all(group.limit_states[self.mode].takes_arrays_of_ages for group in self._groups)

    @cached_property
    @override
    def enclosing(self) -> MultiLocationModel:
        def is_within(states: Mapping[str, LimitState]) -> bool:
            state = states[self.mode]
            state = state.state if isinstance(state, GivenSurvival) else state
            return "failure" in states and states["failure"].includes(state)

        if self.mode == "failure" or not all(is_within(g.limit_states) for g in self._groups):
            return self
        return replace(self, mode="failure")

    @cached_property
    @override
    def shifts(self) -> Array:
        if not self._is_logarithmic:
            return np.zeros((len(self.sites), self.copies.correlations.size))
        of_groups = np.array([group.shift(self.mode, self.copies) for group in self._groups])
        return of_groups[self._membership[0]]

    @override
    def among_survivors(self, age: float) -> MultiLocationModel:
        def given(states: Mapping[str, LimitState], name: str, failure: str) -> GivenSurvival:
            return GivenSurvival(states[name], states[failure], age)

        groups = {}
        for group in self._groups:
            own = {self.mode: given(group.limit_states, self.mode, "failure")}
            groups[group] = replace(group, limit_states={**group.limit_states, **own})
        pairs = zip(self.locations, (site.name for site in self.sites), strict=True)
        states = {n: given(self.states, n, of) for n, of in [(self.mode, "failure"), *pairs]}
        sites = [replace(site, group=groups[site.group]) for site in self.sites]
        return replace(self, sites=sites, states={**self.states, **states})

    @override
    def alone(self, index: int) -> LimitState:
        site = self.sites[index]
        return at_location(site.group.limit_states[self.mode], site.model, site.group.one(site.row))

    @override
    def margins(self, x: Inputs, which: Indices, age: Age | OwnAges) -> Array:
        margins = self.unscaled_margins(x, which, age)
        return margins if self._is_logarithmic else margins / self._spread(age)[which, None]

    @override
    def unscaled_margins(self, x: Inputs, which: Indices, age: Age | OwnAges) -> Array:
        arrays = {name: np.asarray(value) for name, value in x.items()}
        size = max((value.shape[-1] for value in arrays.values()), default=1)
        margins, (owners, rows) = np.empty((which.size, size)), self._membership[:, which]
        for owner in np.unique(owners).tolist():
            group, places = self._groups[owner], np.flatnonzero(owners == owner)
            is_all, state = places.size == which.size, group.limit_states[self.mode]
            own = {
                name: arrays[name] if is_all or len(arrays[name]) == 1 else arrays[name][places]
                for name in group.names.values()
            }
            when = age.values[which[places], None] if isinstance(age, OwnAges) else age
            margins[places] = state.margin(group.many(own, rows[places]), cast(Age, when))
        return margins

    @override
    def share_added_by(self, factors: Mapping[str, float], age: Age) -> float:
        from scipy.special import log_ndtr, logsumexp

        if (betas := self._rough_betas(factors, age)) is None:
            return np.inf
        # Once failure is likely, probabilities no longer tell the locations apart.
        risks = log_ndtr(min(betas.min(), 0.0) - betas)
        among = np.array([site.name in factors for site in self.sites])
        # Under one scatter for all, a milder location fails only where a worse one does.
        is_shared = np.all(self.copies.correlations == 1)
        own, rest = (r.max() if is_shared else logsumexp(r) for r in (risks[among], risks[~among]))
        share = np.exp(min(own - rest, 0.0))
        return float(share) if np.isfinite(share) else np.inf

    def likeliest_location(self, age: Age) -> str | None:
        """Return the location that is roughly likeliest to fail by an age, if that is cheap."""
        betas = self._rough_betas({}, age)
        return None if betas is None else self.sites[int(betas.argmin())].name

    def _rough_betas(self, factors: Mapping[str, float], age: Age) -> Array | None:
        """Return each location's reliability index, with its damage times any factor of its own."""
        if self.mode != "failure" or not self._is_logarithmic:
            return None
        shape = (self.copies.correlations.size, 1, _RISK_SAMPLES)
        normals = np.random.default_rng(0).standard_normal(shape)
        normals -= normals.mean(axis=-1, keepdims=True)
        x = self.copies.physical(normals / normals.std(axis=-1, keepdims=True))
        with np.errstate(all="ignore"):
            margins = np.minimum(self.unscaled_margins(x, np.arange(len(self.sites)), age), _SAFE)
        margins -= np.log([factors.get(site.name, 1.0) for site in self.sites])[:, None]
        # Each margin is the logarithm of a damage, and so is roughly normal.
        betas: Array = margins.mean(axis=1) / np.maximum(margins.std(axis=1), _LEAST_SPREAD)
        return betas

    @cached_property
    def _is_logarithmic(self) -> bool:
        """Whether every margin is the logarithm of a damage, which has a fitting scale already."""
        return all(isinstance(g.limit_states[self.mode], ScalesWithDamage) for g in self._groups)

    def _spread(self, age: Age | OwnAges) -> Array:
        """Return how much each location's margin typically scatters, in its own unit."""
        if age not in self._spreads:
            shape = (self.copies.correlations.size, 1, _SPREAD_SAMPLES)
            x = self.copies.physical(np.random.default_rng(0).standard_normal(shape))
            margins = self.unscaled_margins(x, np.arange(len(self.sites)), age)
            middle = np.median(margins, axis=1)
            spread = np.median(np.abs(margins - middle[:, None]), axis=1)
            spread = np.where(spread > 0, spread, np.abs(middle))  # it is flat round the medians
            self._spreads[age] = np.where((spread > 0) & np.isfinite(spread), spread, 1.0)
        return self._spreads[age]

    @cached_property
    def _membership(self) -> Indices:
        """For each location, the index of its group and its row in that, as (2, location)."""
        owners = {group: index for index, group in enumerate(self._groups)}
        return np.array([(owners[site.group], site.row) for site in self.sites], np.int64).T

    @cached_property
    def _worst_outputs(self) -> dict[str, OutputKind]:
        return {
            name: kind
            for name, kind in self._models[0].output_kinds.items()
            if kind.role in WORST and all(name in model.output_kinds for model in self._models)
        }

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        kinds = {
            group: {
                name: replace(kind, role=kind.role.at_one_location)
                for name, kind in group.model.output_kinds.items()
            }
            for group in self._groups
        }
        each = {f"{s.name}.{name}": k for s in self.sites for name, k in kinds[s.group].items()}
        return self._worst_outputs | each

    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """Return the worst of all locations, and then those of each unless they are too many.

        They are too many where there are over `FEW_LOCATIONS` and the inputs are samples.
        """
        has_each = len(self.sites) <= FEW_LOCATIONS or all(map(is_fixed, x.values()))
        if not has_each and not self._worst_outputs:
            return []
        each = [site.model.outputs(site.inputs.seen(x), ages) for site in self.sites]
        worst: dict[tuple[str, Age], Output] = {}
        for output in (o for outputs in each for o in outputs if o.name in self._worst_outputs):
            if (other := worst.setdefault((output.name, output.age), output)) is not output:
                worse = WORST[self._worst_outputs[output.name].role](other.value, output.value)
                ended, doubt = np.maximum(other.ended, output.ended), other.doubt or output.doubt
                worst[output.name, output.age] = replace(
                    other, value=worse, ended=ended, doubt=doubt
                )
        return [*worst.values()] + [
            replace(output, name=f"{site.name}.{output.name}", role=output.role.at_one_location)
            for site, outputs in zip(self.sites, each if has_each else (), strict=False)
            for output in outputs
        ]

    @override
    def output_at(self, x: Inputs, name: str, ages: Sequence[Age]) -> list[Output]:
        for site in () if name in self._worst_outputs else self.sites:
            own = name.removeprefix(f"{site.name}.")
            if own != name and own in site.model.output_kinds:
                found = site.model.output_at(site.inputs.seen(x), own, ages)
                return [replace(each, name=name, role=each.role.at_one_location) for each in found]
        return super().output_at(x, name, ages)

    @override
    def mechanism(self, x: Inputs, age: Age, location: str = "") -> str | None:
        site = self.site_of(location)
        return site.model.mechanism(site.inputs.seen(x), age) if site else None

    @override
    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        flags = {group: group.model.validity_flags(ages) for group in self._groups}
        return [
            replace(
                flag,
                name=f"{flag.name} at {site.name}",
                note=f"{flag.note}, at {site.name}",
                key=(site, flag),
                outputs=_prefixed(site, flag.outputs) | flag.outputs & {*self._worst_outputs},
                limit_states=_prefixed(site, flag.limit_states),
            )
            for site in self.sites
            for flag in flags[site.group]
        ]

    @override
    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        # Each location is asked once, since its model may have to follow a whole history.
        asked: dict[Site, list[ValidityFlag]] = {}
        for site, own in (flag.key for flag in validity_flags):
            asked.setdefault(site, []).append(own)
        answers = {s: iter(s.model.excesses(s.inputs.seen(x), own)) for s, own in asked.items()}
        return [next(answers[flag.key[0]]) for flag in validity_flags]

    @cached_property
    def neglected_effect(self) -> NeglectedEffect | None:
        """What the models of the locations neglect, if any of them neglects something."""
        effects = {g: effect for g in self._groups if (effect := g.model.neglected_effect)}
        if not effects:
            return None
        groups = {group: group.with_effect(effect) for group, effect in effects.items()}
        sites = [replace(site, group=groups.get(site.group, site.group)) for site in self.sites]
        variant = replace(self, sites=sites)

        def applies_at(site: Site, x: Inputs, age: Age) -> Real:
            effect, own = effects[site.group], site.inputs.seen(x)
            if not isinstance(failure := effect.model.limit_states.get("failure"), HasLife):
                return effect.applies(own, age)
            life = failure.life(own)
            return effect.applies(own, age) * (life < np.inf if age is None else life <= age)

        def applies(x: Inputs, age: Age) -> Real:
            """A location that is sound even with the effect must not count for one that is not."""
            affected = (site for site in self.sites if site.group in effects)
            return reduce(np.maximum, (applies_at(site, x, age) for site in affected))

        note = next(iter(effects.values())).note
        proration = Proration.largest([e.proration for e in effects.values() if e.proration])
        own = {id(state): state.in_model(variant) for state in self.states.values() if proration}
        if own:
            # The variant is solved in full, and only a model's own union gets the route for many.
            variant.states = {name: own[id(state)] for name, state in self.states.items()}

        def counterpart(state: LimitState) -> LimitState:
            return own.get(id(state)) or state.in_model(variant)

        return NeglectedEffect(note, variant, counterpart, applies, proration)

    @override
    def inaccuracy(self, age: Age) -> float:
        if age not in self._inaccuracies:
            self._inaccuracies[age] = max(model.inaccuracy(age) for model in self._models)
        return self._inaccuracies[age] + self.unsolved_error

    @override
    def own_rows(self) -> Sequence[Row]:
        return self.screened_rows()

    @override
    def open_cycles_share(self, age: float) -> float:
        return max((model.open_cycles_share(age) for model in self._models), key=abs)

    @override
    def life_inaccuracy(self, life: float) -> float:
        return max((model.life_inaccuracy(life) for model in self._models), key=abs)

    @override
    def latest_life(self, lower: float, upper: float) -> float:
        return max(model.latest_life(lower, upper) for model in self._models)

    @override
    def prepare(self) -> None:
        self._models[0].prepare()


def _prefixed(site: Site, names: frozenset[str]) -> frozenset[str]:
    return frozenset(f"{site.name}.{name}" for name in names)
