"""Posteriors that a cloud of points easily loses: two explanations, and many inputs."""

import weakref

import numpy as np
import pytest
from scipy import stats

from cfcli.solvers.updating.updater import Updater

from support.helpers import analyse, assert_estimates, normal, probabilities


def mirrored(**changes):
    """A reading of |offset| = 2.5 mm, of which only the improbable sign leads to failure."""
    reading = {"at": "1 yr", "output": "size", "measured": "2.5 mm", "error": {"std": "0.02 mm"}}
    return {
        "format": 1,
        "model": "expression",
        "variables": {"offset": normal("2 mm", "1 mm"), "rate": normal("0.1 mm/yr", "0.02 mm/yr")},
        "outputs": {"size": "abs(offset)", "clearance": "5 mm + offset - rate * t"},
        "limit_states": {"failure": {"output": "clearance", "below": "0 mm"}},
        "inspections": [reading],
    } | changes


def mirrored_pf(age):
    offset = np.linspace(-3, 3, 60_001)
    weights = stats.norm.pdf(offset, 2) * stats.norm.pdf(np.abs(offset), 2.5, 0.02)
    return weights @ stats.norm.sf((5 + offset) / age, 0.1, 0.02) / weights.sum()


@pytest.mark.verify
@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(s, marks=pytest.mark.verify) for s in range(2, 20))]
)
def test_an_improbable_explanation_of_a_reading_keeps_its_failures(seed):
    rows = probabilities(mirrored(at=["25 yr", "90 yr"]), "auto", seed=seed)
    assert_estimates(rows, [mirrored_pf(25), mirrored_pf(90)])
    # At this age the two explanations add about as much as each other.
    assert_estimates(probabilities(mirrored(at=["42 yr"]), "auto", seed=seed), [mirrored_pf(42)])


@pytest.mark.verify
def test_a_life_counts_the_failures_of_an_improbable_explanation():
    (row,) = analyse(mirrored(at=["90 yr"]), "auto", seed=1, life_at=[1e-6])["tables"]["life"]
    assert row["status"] == "ok"
    assert mirrored_pf(row["life"] / 8766) == pytest.approx(1e-6, rel=0.03)


@pytest.mark.verify
def test_forty_inputs_with_sixty_precise_readings_match_the_closed_form():
    count, ages, error = 20, [5, 10, 15], 0.1
    rng = np.random.default_rng(5)
    mean, std = np.tile([10.0, 0.12], count), np.tile([0.3, 0.04], count)
    design = np.kron(np.eye(count), [[1.0, -age] for age in ages])
    walls = design @ rng.normal(mean, std) + rng.normal(0, error, len(design))
    covariance = np.linalg.inv(np.diag(std**-2) + design.T @ design / error**2)
    centre = covariance @ (mean / std**2 + design.T @ walls / error**2)
    late = np.kron(np.eye(count), [1.0, -25.0])
    scatter = np.sqrt(np.diag(late @ covariance @ late.T))
    limit = round(float((late @ centre - 3 * scatter).min()), 2)
    truth = -np.expm1(stats.norm.logsf(limit, late @ centre, scatter).sum())

    places = [(f"P{i}", age) for i in range(count) for age in ages]
    case = {
        "format": 1,
        "model": "expression",
        "variables": {"w0": normal("10 mm", "0.3 mm"), "rate": normal("0.12 mm/yr", "0.04 mm/yr")},
        "outputs": {"wall": "w0 - rate * t"},
        "limit_states": {"failure": {"output": "wall", "below": f"{limit} mm"}},
        "locations": {
            "scatter": "independent",
            "varying": ["w0", "rate"],
            "list": [{"name": f"P{i}"} for i in range(count)],
        },
        "inspections": [
            {"at": f"{age} yr", "output": "wall", "location": name, "measured": f"{wall} mm"}
            | {"error": {"std": f"{error} mm"}}
            for (name, age), wall in zip(places, walls, strict=True)
        ],
        "at": ["25 yr"],
    }
    own = stats.norm.cdf(limit, late @ centre, scatter)
    rare, remote = (int(np.abs(np.log(own / pf)).argmin()) for pf in (1e-10, 1e-25))
    names = ["failure", f"P{rare}", f"P{remote}"]
    *rows, last = probabilities(case, "auto", seed=1, limit_states=names, tolerance=0.02)
    assert_estimates(rows, [truth, own[rare]])
    assert last["status"] == "ok"
    assert last["lower"] <= own[remote] <= last["upper"] <= 1e-15


@pytest.mark.verify
def test_only_one_limit_state_keeps_its_sample_at_a_time(monkeypatch):
    earlier, alive, make = [], [], Updater.answers

    def counted(*arguments, **options):
        alive.append(sum(each() is not None for each in earlier))
        earlier.append(weakref.ref(answers := make(*arguments, **options)))
        return answers

    monkeypatch.setattr(Updater, "answers", counted)
    states = {f"gap{gap}": {"output": "clearance", "below": f"{gap} mm"} for gap in (1, 2, 3)}
    probabilities(mirrored(at=["70 yr"], limit_states=states), "auto", tolerance=0.1)
    assert alive[:3] == [0, 0, 0]
