"""A heat whose tests are run-outs, against the full posterior. All tests are synthetic."""

from functools import cache

import numpy as np
import pytest
import yaml
from scipy import special, stats

from cfcli.probability.censored_heat import summarise_tests

from support.fit_cases import fitted
from support.heat_oracle import SyntheticHeats, design, held, specimen, true_log_life
from support.helpers import analyse, close, column, probabilities

OTHERS = SyntheticHeats(1, each=5, within=0.3, between=0.7)
STRESSES, KELVIN, PLACE = [140, 170, 210], 900, (120, 875)
STOPS = true_log_life(STRESSES, KELVIN) + np.array([0.9, 0.8, 0.6])
RUNOUTS = [specimen(s, KELVIN, np.exp(y), True) for s, y in zip(STRESSES, STOPS, strict=True)]
AGES = true_log_life(*PLACE) + np.array([0.0, 0.4, 1.2])


@cache
def law_file(*, with_runouts):
    case = OTHERS.case()
    case["data"]["rows"] += [row | {"heat": "G"} for row in RUNOUTS if with_runouts]
    analysis = fitted(case)[1]
    assert analysis["status"] == "ok"
    return analysis["files"]["law.yaml"], analysis["tables"]["heats"][-1]


@cache
def posterior():
    """Draws of the exact posterior of the other heats, weighted by the chance of the run-outs."""
    rng, parts = np.random.default_rng(1), []
    for weight, within, between in OTHERS.scatter_posterior:
        constants, covariance, _ = OTHERS.generalised_least_squares(within, between)
        count = 50 + round(1e6 * weight)
        draws = constants + rng.standard_normal((count, 3)) @ np.linalg.cholesky(covariance).T
        offsets = between * rng.standard_normal(count)
        margins = draws @ design(STRESSES, KELVIN).T + offsets[:, None] - STOPS
        weights = weight / count * special.ndtr(margins / within).prod(axis=1)
        parts.append([weights, offsets, draws @ design(*PLACE)[0] + offsets, within + 0 * offsets])
    return np.hstack(parts)


def part(folder, text, **keys):
    (folder / "law.yaml").write_text(text)
    ages = [f"{age!r} h" for age in np.exp(AGES).tolist()]
    return held({"include": str(folder / "law.yaml"), **keys}, *PLACE, at=ages)


@pytest.mark.verify
@pytest.mark.parametrize(
    "keys", [{"heat": "G"}, {"heat_tests": {"rows": RUNOUTS}}], ids=["in the fit", "heat_tests"]
)
def test_a_heat_of_runouts_has_the_probabilities_of_the_full_posterior(keys, tmp_path):
    weights, _, logs, within = posterior()
    exact = [np.average(special.ndtr((age - logs) / within), weights=weights) for age in AGES]
    case = part(tmp_path, law_file(with_runouts="heat" in keys)[0], **keys)
    rows = probabilities(case, "monte_carlo", samples=4e5, seed=1)
    assert exact[0] < 3e-3
    assert (column(rows, "pf"), set(column(rows, "status"))) == (close(exact, 0.15), {"ok"})


@pytest.mark.verify
def test_the_interval_of_its_offset_is_that_of_the_full_posterior():
    (weights, offsets, *_), row = posterior(), law_file(with_runouts=True)[1]
    levels = [np.average(offsets < row[end], weights=weights) for end in ("q05", "q95")]
    assert levels == pytest.approx([0.05, 0.95], abs=0.01)


@pytest.mark.parametrize(
    ("failures", "runouts", "between"),
    [([], [1.0, 0.9, 0.5], 0.8), ([], [-1.0], 1.5), ([0.2], [0.5] * 6, 0.4), ([], [0.3] * 20, 0.1)],
)
@pytest.mark.parametrize(("wider", "rise"), [(1, 0), (2.5, 0.3), (0.6, -0.2), (0.6, 0.3)])
def test_the_offset_follows_the_curve_and_the_scatters(failures, runouts, between, wider, rise):
    """The quantiles of a dense grid are met to a tenth of the offset's standard deviation."""
    residuals, within = np.array([*failures, *runouts]), 0.15
    has_failed = np.arange(residuals.size) < len(failures)
    evidence = summarise_tests(residuals, has_failed, within, between)[0]
    u, z = np.linspace(-4, 20, 24001), np.arange(-3.0, 3.0)
    errors = (residuals[:, None] + rise - u) / within
    logs = np.where(has_failed[:, None], stats.norm.logpdf(errors), stats.norm.logsf(errors))
    density = special.softmax(logs.sum(axis=0) + stats.norm.logpdf(u, 0, wider * between))
    exact = np.interp(special.ndtr(z), density.cumsum() - density / 2, u)
    std = np.sqrt(np.cov(u, aweights=density))
    ours = evidence.offset(z, within, wider * between, rise, rise)
    assert ours == pytest.approx(exact, abs=0.1 * std)


@pytest.mark.verify
def test_a_heat_that_is_stored_badly_is_a_warning_for_that_heat_alone(tmp_path):
    """A file that holds `shape` has the run-outs of a heat at one set of parameters."""
    content = yaml.safe_load(law_file(with_runouts=True)[0])
    del content["heats"][-1]["runouts"]
    content["heats"][-1] |= {"count": 0.05, "residual": 1.9, "shape": [0.0, 1.0] + [0.0] * 7}
    for heat, status in [("G", "warning"), ("H0", "ok")]:
        case = part(tmp_path, yaml.safe_dump(content), heat=heat)
        assert analyse(case, "deterministic", inputs="median")["status"] == status


@pytest.mark.verify
def test_heavy_censoring_marks_the_heats_that_it_keeps_from_being_stored(tmp_path):
    """Over half of the tests ran out, so the slope of the curve is far from normal."""
    analysis = fitted(SyntheticHeats(1, each=5, within=0.12, stop=1500.0).case())[1]
    heats = yaml.safe_load(text := analysis["files"]["law.yaml"])["heats"]
    name = next(heat["name"] for heat in heats if "doubt" in heat)
    notes = analyse(part(tmp_path, text, heat=name), "deterministic", inputs="median")["notes"]
    assert any("heat is doubtful: the run-outs of the fit" in note for note in notes)


def test_own_tests_that_overwhelm_the_fit_are_a_warning(tmp_path):
    """They span ten times the fit's stresses, and so would fix the slope on their own."""
    stresses = np.geomspace(10, 1000, 60)
    lives = np.exp(true_log_life(stresses, KELVIN) - 0.5 * np.log(stresses / 150))
    rows = [specimen(s, KELVIN, life) for s, life in zip(stresses, lives, strict=True)]
    case = part(tmp_path, law_file(with_runouts=False)[0], heat_tests={"rows": rows})
    notes = analyse(case, "deterministic", inputs="median")["notes"]
    assert any("cannot update this fit accurately" in note for note in notes)


def test_a_location_returns_to_an_unknown_heat_by_setting_the_whole_law(tmp_path):
    case = part(tmp_path, law_file(with_runouts=False)[0], heat="H0")
    unknown = {"material.creep_life": {"include": str(tmp_path / "law.yaml")}}
    case["at"] = [f"{float(np.exp(AGES[0] - 1))!r} h"]
    places = [{"name": "a"}, {"name": "b", "set": unknown}]
    case["locations"] = {"scatter": "independent", "list": places}
    rows = probabilities(case, "monte_carlo", samples=1e5, seed=1)
    exact = 0.0
    for weight, within, between in OTHERS.scatter_posterior:
        constants, covariance, _ = OTHERS.generalised_least_squares(within, between)
        terms = design(*PLACE)[0]
        std = np.sqrt(terms @ covariance @ terms + within**2 + between**2)
        exact += weight * stats.norm.cdf(AGES[0] - 1, terms @ constants, std)
    assert {row["limit_state"]: row["pf"] for row in rows}["b"] == close(exact, 0.05)
