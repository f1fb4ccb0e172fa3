"""Frequent events whose margin is not linear in one load, against quadrature."""

import math

import numpy as np
import pytest
from scipy.stats import chi2, norm, poisson

from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.screening import SHARES_OUTSIDE, LoadScreen
from cfcli.loading.events.simulation import damaging_events

from support.helpers import assert_estimates, formula_case, load, normal, probabilities

Z = np.linspace(-8, 8, 801)


def frequent(g, loads, rate="365 / yr", strength=(30, 3)):
    events = {"rate": rate, "loads": {name: normal(0, 1) for name in loads}}
    return formula_case(g, R=normal(*strength)) | {"events": events, "at": ["10 yr", "40 yr"]}


def truths(chance, per_year=365, strength=(30, 3)):
    """The mean of 1 − exp(−∫ rate · chance(R, years) dt) over the normal strength R."""
    found = []
    for age in (10, 40):
        years = (np.arange(100)[:, None] + 0.5) * age / 100
        hazard = per_year * age * chance(strength[0] + strength[1] * Z, years).mean(axis=0)
        found.append(np.trapezoid(-np.expm1(-hazard) * norm.pdf(Z), Z))
    return found


def squares(count):
    """The chance that a sum of so many squared loads exceeds a strength that falls with age."""
    return lambda r, years: chi2.sf(r - years / 10, count)


@pytest.mark.verify
def test_a_squared_load_that_fails_the_part_from_either_side():
    case = frequent("R - t / (10 yr) - A^2", "A", rate="50 / yr")
    assert_estimates(probabilities(case, "integration", tolerance=0.1), truths(squares(1), 50))


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("g", ["R - t / (10 yr) - A^2", "1 / A^2 - 1 / (R - t / (10 yr))"])
def test_a_function_of_one_load_has_the_closed_form(g):
    case = frequent(g, "A")
    case["events"]["loads"]["A"] = {"distribution": "weibull", "shape": 2, "scale": math.sqrt(2)}
    rows = probabilities(case, "integration")  # A² then has the χ² distribution of two squares.
    assert_estimates(rows, truths(squares(2)))
    assert all(row["upper"] < 1.0051 * row["pf"] for row in rows)


@pytest.mark.verify
@pytest.mark.parametrize("method", ["integration", "importance_sampling"])
@pytest.mark.parametrize("loads", ["A", "AB", "ABC"])
def test_daily_events_with_several_squared_loads(loads, method):
    case = frequent("R - t / (10 yr) - " + " - ".join(f"{name}^2" for name in loads), loads)
    goal = {"tolerance": 0.06} if method == "integration" else {"target_cov": 0.03}
    assert_estimates(probabilities(case, method, seed=1, **goal), truths(squares(len(loads))))


@pytest.mark.verify
def test_daily_events_that_fail_only_in_a_narrow_band_of_loads():
    def chance(r, years):
        return norm.sf(r / 6 - 0.1) - norm.sf(r / 6 + 0.1) + 0 * years

    case = frequent("abs(A - R / 6) - 0.1", "A")
    assert_estimates(probabilities(case, "integration", tolerance=0.04), truths(chance))


def test_the_events_outside_a_box_have_the_rate_and_the_loads_of_all_such_events():
    space = load(frequent("R - A - B", "AB")).problem.space
    loads = space.only([name for name in space.names if name.endswith(("A", "B"))])
    first, second = loads.names
    effect = EventEffect([lambda x, t: 9 - x[first] - 2 * x[second]])
    screen, size = LoadScreen(effect, loads, [], {}, 1.0), 2
    with np.errstate(all="ignore"):
        u, counts = screen.draw(np.full((1, 400_000), size), np.random.default_rng(0))
    # This corner lies beyond two faces, so it could be counted twice.
    rate = SHARES_OUTSIDE[size] * (counts & (u > 1.7).all(axis=0)).mean()
    assert rate == pytest.approx(norm.sf(1.7) ** 2, rel=0.06)


def test_equal_steps_fail_a_part_at_a_poisson_number_of_events():
    expected, failed = np.repeat([[4.0], [0.0], [6.0]], 20_000, axis=1), np.zeros(3)
    steps = damaging_events(
        expected, lambda at, _: np.full(at.shape, 0.21), np.random.default_rng(0)
    )
    for events in steps:
        failed += np.bincount(events.node[events.damage_after == math.inf], minlength=3)
    assert failed.cumsum() / 20_000 == pytest.approx(poisson.sf(4, [4, 4, 10]), abs=0.012)
