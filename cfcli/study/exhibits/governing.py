"""The location whose loading and damage a report shows, and its inputs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cfcli.graph.arrays import Inputs
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.units.quantities import Unit
from cfcli.models.damage_split import DamageSplit
from cfcli.models.definition import WatchedModel
from cfcli.quick_dataclass import dataclass
from cfcli.report.result import Record
from cfcli.study.exhibits.causes import Causes, has_locations
from cfcli.study.exhibits.diagram import named_ages
from cfcli.study.exhibits.updated_draws import UpdatedDraws
from cfcli.study.sweep import Study

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord
    from cfcli.loading.record.series import Series
    from cfcli.models.locations.model import Site


@dataclass(frozen=True, eq=False)
class UsedRecord:
    """One record of a loading, with each way in which the model has reduced it."""

    reduced: Sequence[ReducedRecord]  # of its first pass, one for each mechanism
    steady: Sequence[ReducedRecord]  # of a pass that is not next to a join, if it has such a pass

    @property
    def logged(self) -> Series:
        """The record as it was read."""
        return self.reduced[0].mechanism.measure.series.logged

    @property
    def is_joined(self) -> bool:
        """Whether its first pass is counted together with the record before or after it."""
        return any(map(_is_joined, self.reduced))

    @property
    def name(self) -> str:
        """What its plots call it. It tells a past from a future."""
        history = self.logged.history
        part = history.path[-2]
        return f"{history.name} ({part})" if part in ("past", "future") else history.name


@dataclass(frozen=True, eq=False)
class GoverningPart:
    """A part at median inputs; or, if it has locations, the one that is most likely to fail."""

    draws: UpdatedDraws
    causes: Causes
    study: Study

    @cached_property
    def age(self) -> float:
        """The oldest age that the case asks about, or the end of the loading; or else infinity."""
        case = self.study.first
        end = case.problem.model.end or np.inf
        return min(max((age or end for age in named_ages(case)), default=end), end)

    @property
    def age_unit(self) -> Unit:
        """The unit in which the case gives its ages."""
        return next(iter(self.study.first.jobs.values())).age_unit

    @cached_property
    def _site(self) -> Site | None:
        model = self.study.first.problem.model
        if not has_locations(model):
            return None
        if site := model.site_of(self.causes.location):
            return site
        # No analysis has ranked them, so it is the one that is nearest to failure at its medians.
        x = model.copies.physical(np.zeros((model.copies.correlations.size, 1, 1)))
        age = self.age if self.age < np.inf else 1.0
        margins = model.unscaled_margins(x, np.arange(len(model.sites)), age)
        return model.sites[int(np.argmin(margins[:, 0]))]

    @cached_property
    def _model(self) -> WatchedModel | None:
        """The model of the location; None if the case has no loading to show."""
        model = self.study.first.problem.model
        if not has_locations(model):
            return model if isinstance(model, WatchedModel) else None
        first, medians = model.sites[0], self.study.first.problem.space.medians
        has_loading = first.model.damage_split(first.inputs.seen(medians)) is not None
        return self._site.model if has_loading and self._site else None

    @cached_property
    def x(self) -> Inputs:
        """The median inputs of its model, given any inspections."""
        return self._site.inputs.seen(self.draws.medians) if self._site else self.draws.medians

    @property
    def about(self) -> Record:
        """The columns that say which location and which medians an exhibit is of."""
        is_updated = self.draws.apply and self.draws.exist
        return {"location": self._site.name if self._site else None, "updated": int(is_updated)}

    @cached_property
    def split(self) -> DamageSplit | None:
        """The split of its damage by block and along its records, if its model can make one."""
        return self._model.damage_split(self.x) if self._model else None

    @cached_property
    def records(self) -> list[UsedRecord]:
        """The records of its loading, in their order."""
        found: dict[KeyPath, dict[bool, list[ReducedRecord]]] = {}
        for reduced in self._model.records if self._model else ():
            measure = reduced.mechanism.measure
            own = found.setdefault(measure.series.history.path, {})
            own.setdefault(measure.is_for_creep, []).append(reduced)
        return [
            UsedRecord(
                [passes[0] for passes in own.values()],
                [min(passes, key=_is_joined) for passes in own.values()],
            )
            for own in found.values()
        ]


def _is_joined(reduced: ReducedRecord) -> bool:
    return reduced.mechanism.measure.series.joined is not None
