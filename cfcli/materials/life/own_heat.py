"""A few tests of a part's own heat update the life law that was found for heats in general."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Inputs, Mask, Real, TrackedInputs
from cfcli.inputs.errors import Invalid, Reported, dotted, flow_text, listed, quoted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import ONE, Computed, Fixed, Random, Value
from cfcli.materials.heat_scatter import HeatScatter, OfInputs, heat_normal
from cfcli.materials.included_law import UncertainParameters
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.life.law import HEAT_KEYS, ROUNDING, Exposure, LifeLaw
from cfcli.probability.marginals import Lognormal
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.inputs.data.table import Table
    from cfcli.probability.heats import HeatEvidence

# A total scatter does not say how it divides. Equal parts favour neither the law nor the tests.
_USUAL_SHARE = 0.5
_UNLIKELY = 1e-3  # a chance of such tests that refutes the law or its scatter
_MOST_TESTS = 100  # An uncertain law is evaluated at each of them in every sample.
_NORMALS_OF_SUMMARY = np.array([-1.6448536269514722, 0.0, 1.6448536269514722])  # 5%, 50% and 95%
_TESTS = ("heat_tests",)


@dataclass(frozen=True)
class _TestedFactor(Computed):
    """The factor of a written law, as these tests of the part's heat have updated it."""

    tests: Table


def with_own_heat(law: LifeLaw, scope: Scope) -> LifeLaw:
    """Return a written law with the scatter in its `factor` divided, and updated by its tests."""
    if not (keys := law.given(*HEAT_KEYS)):
        return law
    if law.heat is not None and law.heat_tests is None:
        cause = "only a fitted law knows heats by their names."
        raise Invalid(
            "does not apply", cause, "give its heat_tests, or remove it.", below=("heat",)
        )
    factor = law.factor
    total = scope.random[factor.name].marginal if isinstance(factor, Random) else None
    if not isinstance(total, Lognormal) or not isinstance(factor, Value):
        raise Invalid(
            "needs the scatter of the law",
            "it divides the factor, which must be a lognormal without limits, among heats.",
            'add "factor: {distribution: lognormal, median: 1, log_std: ...}" to the law.',
            below=(keys[-1],),
        )
    heat = split_scatter(law, lambda _: total.log_std, scope, is_random=True)
    tests = read_heat_tests(law, scope)
    if tests is not None:
        _check_median(law, total, scope)
        heat = updated_by_tests(law, tests, heat, scope, None)

    def updated(x: Inputs) -> Real:
        z = (np.log(factor.at(x)) - total.log_mean) / total.log_std
        return np.exp(total.log_mean + heat.log_factor(x, z))

    path = factor.path
    new = Computed(updated, path) if tests is None else _TestedFactor(updated, path, tests)
    return law.model_copy(update={"factor": new})


def _check_median(law: LifeLaw, factor: Lognormal, scope: Scope) -> None:
    """Refuse a factor whose median is above 1, and remark on one below 1.

    The median stays as an allowance, so that tests never undo one for a weld.
    """
    if factor.log_mean > ROUNDING:
        raise Invalid(
            "has a median above 1",
            "heat_tests are compared with the law alone, so that gain would count twice.",
            "give it the median 1, and put the gain into the law's constants.",
            below=("factor",),
        )
    if factor.log_mean < -ROUNDING:
        text = (
            f"the median of {dotted(law.path)}.factor, {factor.median:.3g}, is taken as an "
            "allowance for the part, which the tests of its heat do not change"
        )
        scope.remark(NoteCode.INPUT_TAKEN_AS, text, law.path)


def split_scatter(law: LifeLaw, total: OfInputs, scope: Scope, *, is_random: bool) -> HeatScatter:
    """Return a total scatter of ln life, divided by the law's `heat_share`."""
    share = law.heat_share or _USUAL_SHARE
    if law.heat_share is None:
        text = (
            f"{share:.0%} of the variance of {dotted(law.path)} is taken to lie between heats, and "
            "the rest within a heat; heat_share sets that, and the result depends on it"
        )
        scope.remark(NoteCode.INPUT_TAKEN_AS, text, law.path)
    return HeatScatter(
        within=lambda x: math.sqrt(1 - share) * total(x),
        between=lambda x: math.sqrt(share) * total(x),
        normal=heat_normal(law.path, scope, is_random=is_random),
    )


def updated_by_tests(
    law: LifeLaw,
    tests: Table,
    heat: HeatScatter,
    scope: Scope,
    uncertain: UncertainParameters | None,
) -> HeatScatter:
    """Return the scatter of the heat that these tests are of.

    The tests also update `uncertain`, which are the parameters of a fitted law.
    """
    medians = TrackedInputs(scope.medians)
    from cfcli.materials.specimens import which_failed

    has_failed = which_failed(tests)

    def log_lives(x: Inputs, which: int | slice) -> Real:
        own = {role: values[which] for role, values in tests.columns.items()}
        return law.specimen_log_life(own, Conditions(x, own.get("temperature")))

    with np.errstate(all="ignore"):
        expected = log_lives(medians, slice(None)) * np.ones(tests.rows.size)
    if others := sorted(medians.seen.difference(uncertain.names if uncertain else ())):
        raise Invalid(
            "needs a law whose constants are fixed or fitted",
            f"the tests would tell of {listed(others, 'and')} too, and not only of the heat.",
            "give those their values, and put all the scatter into the law's factor.",
            below=_TESTS,
        )
    residuals = np.log(tests.columns["life"]) - expected
    if (is_lost := np.isnan(residuals) | (has_failed & np.isinf(residuals))).any():
        cause = f"the law gives no finite life in {tests.name_rows(is_lost)}."
        raise Invalid("does not suit the law", cause, "check those tests.", below=_TESTS)
    within, between = float(heat.within(medians)), float(heat.between(medians))
    from cfcli.probability.heats import weigh_tests

    mean = weigh_tests(residuals, has_failed, within, between)[0]
    scope.range_checks += _ranges_left(law, tests, scope.medians)
    _check_agreement(law, residuals, has_failed, mean, (within, between), scope)
    update = None
    if uncertain is not None:
        from cfcli.materials.life.heat_update import HeatUpdate

        update = HeatUpdate(uncertain, heat, log_lives, np.log(tests.columns["life"]), has_failed)
        uncertain.posterior = update.posterior()
        with np.errstate(all="ignore"):
            expected = log_lives(medians, slice(None)) * np.ones(tests.rows.size)
        residuals = np.log(tests.columns["life"]) - expected
        within, between = float(heat.within(medians)), float(heat.between(medians))
    from cfcli.probability.censored_heat import summarise_tests

    evidence, shares = summarise_tests(residuals, has_failed, within, between)
    low, middle, high = np.exp(np.asarray(evidence.offset(_NORMALS_OF_SUMMARY, within, between)))
    text = (
        f"the tests of the heat ({has_failed.sum()} failed, {(~has_failed).sum()} unbroken) put "
        f"its life at {middle:.3g} times that of {dotted(law.path)} (90% interval {low:.3g} to "
        f"{high:.3g}), which is taken to hold at every load and temperature"
    )
    scope.remark(NoteCode.INPUT_TAKEN_AS, text, (*law.path, *_TESTS))

    def changes(x: Inputs) -> list[Real]:
        return [
            sum(row[i] * (expected[i] - log_lives(x, i)) for i in np.flatnonzero(row).tolist())
            for row in shares
        ]

    updated = replace(heat, evidence=evidence)
    if update is None:
        return updated
    updated = replace(updated, changes=changes)
    if departure := update.departure(updated):
        scope.doubt(
            NoteCode.DOUBTFUL_FIT,
            (*law.path, *_TESTS),
            "cannot update this fit accurately",
            f"{departure}.",
            "add the tests to the fit.",
        )
    return updated


def read_heat_tests(law: LifeLaw, scope: Scope) -> Table | None:
    """Return the tests of the part's heat, checked against the law; or None if it has none."""
    if law.heat_tests is None:
        return None
    if law.needs_modulus:
        cause = "this law takes its elastic modulus from outside itself."
        raise Invalid("does not apply", cause, "include a fit of the law.", below=_TESTS)
    if (tests := law.heat_tests.read_tests(scope)) is None:
        raise Reported
    from cfcli.materials.specimens import in_amplitudes

    tests = _of_one_heat(law, in_amplitudes(tests))
    needs = [law.driver, "life", *["temperature"] * (law.needs_temperature or bool(tabulated(law)))]
    for role in (role for role in needs if role not in tests.columns):
        cause = f"this law needs {listed(needs, 'and')}."
        raise Invalid(f'lacks "{role}"', cause, "add it.", below=_TESTS)
    for role in sorted(tests.columns.keys() - {*needs, "temperature", "runout"}):
        raise Invalid(f'has "{role}"', "the update does not use it.", "remove it.", below=_TESTS)
    dimension = TIME if law.driver == "stress" else NONE
    if tests.units["life"].dimension != dimension:
        cause, fix = f"this law gives {dimension.noun}.", "check the law, and the unit."
        raise Invalid("has the wrong unit for life", cause, fix, below=_TESTS)
    if tests.rows.size > _MOST_TESTS:
        cause = f"it may have {_MOST_TESTS}, and more deserve a law of their own."
        raise Invalid("has too many tests", cause, "fit them by a calibration.", below=_TESTS)
    try:
        law.check_tests(tests, scope.medians)
    except Invalid as invalid:
        invalid.cause = f"in heat_tests, {invalid.cause}"
        raise
    return tests


def _of_one_heat(law: LifeLaw, tests: Table) -> Table:
    """Return the tests of the heat that the law names, or all of them if they are of one heat."""
    from cfcli.materials.specimens import unread_heat_column

    header = None if "heat" in tests.texts else unread_heat_column(tests)
    if header and len(set(tests.findings.others[header])) > 1:
        cause = "it seems to name several heats, and only the part's own may count."
        fix = f"add heat: {{column: {flow_text(header)}}}, and name the heat beside heat_tests."
        raise Invalid(f"does not read the column {quoted(header)}", cause, fix, below=_TESTS)
    if (names := tests.texts.get("heat")) is None:
        return tests
    cause = f"the tests are of {listed(dict.fromkeys(names), 'and')}."
    if law.heat is None and len(set(names)) > 1:
        raise Invalid('lacks "heat"', cause, 'add "heat: ..." with the heat of the part.')
    if law.heat is not None and law.heat not in names:
        raise Invalid(f"cannot be {quoted(law.heat)}", cause, "name one of them.", below=("heat",))
    is_own = np.array([name == (law.heat or name) for name in names])
    columns = {role: values[is_own] for role, values in tests.columns.items()}
    return replace(tests, rows=tests.rows[is_own], columns=columns)


def ranges_left_by_tests(law: LifeLaw) -> list[RangeCheck]:
    """Return the checks of a written law's ranges that its `heat_tests` fail, if it has any.

    It serves a law that is given its ranges only after it has been read, as the library's are.
    """
    factor = law.factor
    return _ranges_left(law, factor.tests, {}) if isinstance(factor, _TestedFactor) else []


def _ranges_left(law: LifeLaw, tests: Table, medians: Inputs) -> list[RangeCheck]:
    """Return a check for each of the law's ranges that a test lies outside."""
    plain = law.model_copy(update={"factor": ONE, "strength_factor": ONE})
    temperatures, path, checks = tests.columns.get("temperature"), (*law.path, *_TESTS), {}
    for i, load in enumerate(tests.columns[law.driver].tolist()):
        temperature = None if temperatures is None else Fixed(float(temperatures[i]), path)
        for check in plain.range_checks(Exposure(Fixed(load, path), temperature, None)):
            with np.errstate(all="ignore"):
                if check.excess(medians) > 0:
                    fault = f"has a test that {check.fault}"
                    checks[fault] = replace(
                        check, path=path, fault=fault, only_typical=True, safe_side=False
                    )
    return list(checks.values())


def _check_agreement(
    law: LifeLaw,
    residuals: Array,
    has_failed: Mask,
    evidence: HeatEvidence,
    scatters: tuple[float, float],
    scope: Scope,
) -> None:
    """Doubt the update where the tests refute the law, or the scatter within a heat."""
    from scipy.special import chdtrc

    (within, between), path = scatters, (*law.path, *_TESTS)
    variance = within**2 + evidence.count * between**2
    if chdtrc(1, evidence.count * evidence.residual**2 / variance) < _UNLIKELY:
        scope.doubt(
            NoteCode.IMPLAUSIBLE_INPUT,
            path,
            "lie further from the law than any heat should",
            f"their lives are about {math.exp(min(evidence.residual, 99)):.2g} times the law's.",
            "check their units and the grade, or fit a law to them.",
        )
    errors = (residuals - evidence.residual) / within
    squares = np.square(errors[has_failed | (errors > 0)])
    if squares.size > 1 and chdtrc(squares.size - 1, squares.sum()) < _UNLIKELY:
        ratio = math.sqrt(squares.sum() / (squares.size - 1))
        scope.doubt(
            NoteCode.IMPLAUSIBLE_INPUT,
            path,
            f"scatter {ratio:.2g} times as much as tests of one heat should",
            "the law may have the wrong slope for this heat, or too little scatter within heats.",
            "check the tests, or lower heat_share, or fit a law to them.",
        )
