"""What a fit finds out about each heat of its tests, and whether it has heats enough."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cfcli.calibration.likelihood import LawFit
from cfcli.core.fit import Posterior
from cfcli.core.tables import RowWithStatus
from cfcli.graph.arrays import Array, Mask, Real
from cfcli.probability.censored_heat import Evidence, HeatLives, summarise_tests
from cfcli.probability.heats import offset_nodes, weigh_tests
from cfcli.probability.sobol_points import golden_normals
from cfcli.quick_dataclass import dataclass

# With fewer heats, the 90% interval of the scatter between them spans more than a factor of four.
_ENOUGH_HEATS = 5
_STEP = 0.5  # in standard deviations, of the differences that give a residual's slopes
_CHECKED_DRAWS = 4096  # about as many draws as the check of a stored heat takes
_RUNS = 16  # The draws are thinned by cutting them into so many runs, and leaving some out.


@dataclass(frozen=True, kw_only=True)
class HeatOffset(RowWithStatus):
    """How far ln of one heat's life, or of its rate, lies from that of the mean heat."""

    table = "heats"
    heat: str
    tests: int
    runouts: int
    offset: float
    std: float
    q05: float
    q95: float
    factor: float  # exp(offset), which multiplies the law


@dataclass(frozen=True, eq=False)
class FittedHeat:
    """One heat of a fit. Its residuals are linear functions of the constants' coordinates."""

    name: str
    evidence: Evidence  # at the estimates
    slopes: Array  # (change that the evidence takes, constant)
    is_member: Mask  # for each test of this fit
    doubt: str = ""  # why this form of it should not be trusted

    def offsets(self, fit: LawFit, estimate: Array, draws: Array, z: Array) -> Real:
        """Return the offset for each draw of the parameters, at standard normals (draw, node)."""
        changes = self.slopes @ (draws - estimate).T[: self.slopes.shape[1]]
        return self.evidence.offset(z, *fit.heat_scatters(draws), *changes[..., None])


def few_heats_warning(fit: LawFit, *, with_priors: bool) -> str:
    """Warn where only a few heats stand behind the scatter between heats; or return no text."""
    between = next((p for p in fit.parameters if p.name == "heat_log_std"), None)
    if fit.heats is None or between is None or (between.prior and with_priors):
        return ""
    earlier = fit.earlier_file.heats if fit.earlier_file else []
    if (count := len(fit.heats.names) + len(earlier)) >= _ENOUGH_HEATS:
        return ""
    return (
        f"{count} heats are too few to show the scatter between heats, which takes about "
        f"{_ENOUGH_HEATS}: add heats, or give heat_log_std a value, or a prior and use mcmc"
    )


def fitted_heats(fit: LawFit, posterior: Posterior) -> list[FittedHeat]:
    """Return the heats of the fit, followed by those of any earlier fit that is its prior."""
    if fit.heats is None:
        return []
    estimate, approximation = posterior.estimate, posterior.approximation
    constants = len(approximation.root)
    # The estimate of the scatter between heats may be zero, at which no test would count.
    scatters = [each.item() for each in fit.heat_scatters(approximation.centre[None])]
    steps = _STEP * approximation.spread[:, :constants].T
    with np.errstate(invalid="ignore"):
        changes = (fit.residuals(estimate + steps) - fit.residuals(estimate - steps)) / 2
    slopes = np.linalg.solve(steps[:, :constants], np.where(np.isfinite(changes), changes, 0.0))
    residuals, found = fit.residuals(estimate[None])[0], []
    for place, name in enumerate(fit.heats.names):
        own = fit.heats.index == place
        evidence, shares = summarise_tests(residuals[own], fit.has_failed[own], *scatters)
        heat = FittedHeat(name, evidence, shares @ slopes[:, own].T, own)
        found.append(replace(heat, doubt=_poor_offset(fit, posterior, heat)))
    for stored in fit.earlier_file.heats if fit.earlier_file else []:
        assert fit.earlier is not None
        moves = [float(each.change(estimate, fit.earlier.centre)) for each in stored.residuals]
        evidence = stored.evidence(*scatters).moved(*moves)
        own_slopes = np.array([each.slopes for each in stored.residuals])
        none = np.zeros(residuals.size, bool)
        found.append(FittedHeat(stored.name, evidence, own_slopes, none, stored.warning))
    return found


def _poor_offset(fit: LawFit, posterior: Posterior, heat: FittedHeat) -> str:
    """Say how far a heat, as it is stored, is off in the dangerous tail; or return no text.

    It checks only a fit with run-outs, since they are what bends the posterior.
    """
    if fit.has_failed.all():
        return ""
    has_failed = fit.has_failed[heat.is_member]
    estimate, tests = posterior.estimate, fit.tests.columns
    order = fit.log_medians(estimate[None], tests)[0].argsort()
    given = {role: values[order[[0, order.size // 2, -1]]] for role, values in tests.items()}
    stored = np.array(posterior.approximation.at(posterior.normals[:, :_CHECKED_DRAWS])).T
    # The draws come in blocks that are each evenly spread, so runs of them are kept whole.
    runs = np.arange(len(posterior.draws)) * _RUNS // len(posterior.draws)
    is_kept = runs % min(4, max(len(posterior.draws) // _CHECKED_DRAWS, 1)) == 0
    draws, weights = posterior.draws[is_kept], posterior.weights[is_kept]
    with np.errstate(all="ignore"):
        within, between = fit.heat_scatters(draws)
        residuals = fit.residuals(draws)[:, heat.is_member]
        offsets, shares = offset_nodes(residuals, has_failed, within, between)
        true = HeatLives(fit.log_medians(draws, given), within, offsets, weights[:, None] * shares)
        ours = HeatLives.of_quantiles(
            fit.log_medians(stored, given),
            fit.heat_scatters(stored)[0],
            partial(heat.offsets, fit, estimate, stored),
            np.ones(len(stored)),
        )
        departure = ours.departure_from(true)
    return (
        departure and f"the run-outs of the fit keep it from being stored accurately: {departure}"
    )


def mean_offset(fit: LawFit, heat: FittedHeat, estimate: Array) -> float:
    """Return the mean of a heat's offset, with every parameter at its estimate."""
    within, between = (each.item() for each in fit.heat_scatters(estimate[None]))
    evidence, own = heat.evidence, heat.is_member
    if own.any():
        residuals = fit.residuals(estimate[None])[0, own]
        evidence = weigh_tests(residuals, fit.has_failed[own], within, between)[0]
    return evidence.mean_offset(within, between)


def offset_rows(
    fit: LawFit, heats: list[FittedHeat], estimate: Array, draws: Array
) -> Iterator[HeatOffset]:
    """Yield a row for each heat. Its interval allows for the uncertainty of all the parameters."""
    for heat in heats:
        offsets = heat.offsets(fit, estimate, draws, golden_normals(len(draws))[:, None])
        low, high = np.quantile(offsets, [0.05, 0.95]).tolist()
        offset = mean_offset(fit, heat, estimate)
        yield HeatOffset(
            heat=heat.name,
            tests=int(heat.is_member.sum()),
            runouts=int((heat.is_member & ~fit.has_failed).sum()),
            offset=offset,
            std=float(np.std(offsets)),
            q05=low,
            q95=high,
            factor=float(np.exp(offset)),
        )


def within_heats(fit: LawFit, estimate: Array, heats: list[FittedHeat]) -> Array:
    """Return each test's residual about its own heat, in standard deviations within a heat."""
    offsets = sum(mean_offset(fit, heat, estimate) * heat.is_member for heat in heats)
    errors: Array = (fit.residuals(estimate[None]) - offsets) / fit.heat_scatters(estimate[None])[0]
    return errors.ravel()
