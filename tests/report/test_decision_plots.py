"""The pictures behind a decision: bands, lives, today's age, due ages and learning."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

from cfcli.report.plots import (
    bands,
    comparisons,
    convergence,
    diagram,
    due,
    fits,
    importance,
    probability,
)
from cfcli.report.plots.view import View
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits.gathering import with_exhibits

from support.helpers import close, formula_case, lognormal, normal, shipped, study

UNITS = {"age_units": [{"unit": "h", "factor": 1.0}, {"unit": "yr", "factor": 8766.0}]}


def solved(case):
    loaded = study(case)
    result = with_exhibits(run_study(loaded, loaded.first.jobs, Threads(1)), loaded)
    assert result["exhibits"]["notes"] == []
    return json.loads(json.dumps(result, allow_nan=False))


def stored(**tables):
    analysis = {"method": "auto", "status": "ok", "tables": tables}
    return {"analyses": {"a": analysis}, "exhibits": {"tables": UNITS, "notes": []}}


def drawn(plots, result):
    """The axes of each plot, by its title."""
    found = {}
    for plot in plots(View(result)):
        plot.draw(found.setdefault(plot.title, Figure().add_subplot()))
    return found


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def risk(state, years, pf, **more):
    row = {"limit_state": state, "at": years, "at_unit": "yr", "pf": pf, "status": "ok"}
    return row | {"lower": 0.999 * pf, "upper": 1.001 * pf} | more


def life(years, **more):
    hours = dict.fromkeys(("life", "lower", "upper"), 8766.0 * years)
    return {"limit_state": "failure", "target_pf": 0.01, "unit": "h", "status": "ok"} | hours | more


def test_today_and_the_life_are_marked_in_the_user_s_unit_even_with_one_age():
    today = {"survived": 15.0, "survived_unit": "yr"}
    result = stored(probability=[risk("failure", 20.0, 1e-4, **today)], life=[life(31.279)])
    marks = lines(drawn(probability.plots, result)["Probability of failure against age"])
    assert marks["today: 15 yr"][0, 0] == 15
    assert list(marks["life: 31.2 yr at 0.01"][0]) == close([31.279, 0.01], 1e-9)  # rounded down


def test_locations_share_one_plot_and_have_their_due_ages():
    chances = {"failure": 0.3, "leak": 0.1, "$a$": 0.2, "b": 0.05}
    rows = [risk(name, at, pf * at / 8) for name, pf in chances.items() for at in (4.0, 8.0)]
    ranking = [row | {"location": row["limit_state"]} for row in rows[4:]]
    ages = [life(2.5, location="$a$"), life(0, location="b") | {"life": None}]
    result = stored(probability=rows, ranking=ranking, due=ages)
    assert list(drawn(probability.plots, result)) == ["Probability of failure against age"]
    modes, places, _ = drawn(comparisons.plots, result).values()
    assert [text.get_text() for text in modes.get_legend().texts] == ["failure", "leak"]
    assert lines(places)["$a$"].tolist() == [[4, 0.1], [8, 0.2]]
    (axes,) = drawn(due.plots, result).values()
    assert [bar.get_width() for bar in axes.patches] == [2.5, 0]
    assert [text.get_text() for text in axes.texts] == ["2.50 yr", "no age"]


def test_a_surrogate_s_learning_is_drawn_against_its_calls():
    steps = [risk("failure", 1.0, pf, calls=calls) for calls, pf in ((10, 1e-3), (14, 2e-3))]
    (axes,) = drawn(convergence.learning, stored(learning=steps)).values()
    assert lines(axes)["estimate at 1 yr"].tolist() == [[10, 1e-3], [14, 2e-3]]


@pytest.mark.verify
def test_one_kind_of_damage_is_drawn_against_its_limit_alone():
    case = shipped("p91_pipe", analyses={"typical": {"method": "deterministic"}})
    del case["locations"]
    assert list(drawn(diagram.plots, solved(case))) == ["Creep damage against its limit"]


@pytest.mark.verify
def test_bands_agree_with_their_closed_form():
    """ln(life / yr) is normal, with 0.3 of scatter and with 0.4 and 0.2 that are not known."""
    factors = {"a": lognormal(3, 0.4), "b": lognormal(0, 0.2), "s": normal(0, 0.3)}
    options = {"method": "auto", "seed": 1, "bands": [0.05, 0.95], "life_at": [0.01]}
    case = formula_case("log(a * b) + s - log(t / (1 yr) + 1e-9)", **factors)
    case |= {"epistemic": ["a", "b"], "at": ["8 yr", "12 yr"], "analyses": {"split": options}}
    chances, lives, worth = drawn(bands.plots, solved(case)).values()
    shift = norm.ppf(0.95) * math.hypot(0.4, 0.2)
    expected = norm.cdf((np.log([8, 12]) - 3 + shift) / 0.3)
    assert list(lines(chances)["95% quantile"][:, 1]) == close(list(expected), 0.05)
    ages = [line.get_xdata()[0] for line in lives.lines if line.get_marker() == "o"]
    assert ages == close(list(np.exp(3 + 0.3 * norm.ppf(0.01) + np.array([-shift, shift]))), 0.02)
    assert [bar.get_width() for bar in worth.patches] == close([80, 20], 0.1)


def test_the_locations_are_drawn_against_the_target_and_the_age_that_was_asked():
    places = {"a": (0.2, 3.0), "b": (1e-3, 9.0)}
    result = stored(
        probability=[risk("failure", 7.0, 0.2)],
        ranking=[risk(name, 7.0, pf, location=name) for name, (pf, _) in places.items()],
        due=[life(years, location=name) for name, (_, years) in places.items()],
    )
    ranking = drawn(comparisons.plots, result)["The locations most likely to fail at 7 yr"]
    assert lines(ranking)["a location is due at 0.01"][0, 0] == 0.01
    (axes,) = drawn(due.plots, result).values()
    assert lines(axes)["the oldest age asked: 7 yr"][0, 0] == 7


def test_a_fit_shows_its_residuals_by_stress_and_the_strength_beyond_its_tests():
    tests = [
        {"stress [MPa]": stress, "observed": hours, "predicted": 500.0, "residual": residual}
        | {"unit": "h", "runout": 0}
        for stress, hours, residual in ((100.0, 900.0, 1.0), (150.0, 300.0, -1.0))
    ]
    strength = {"strength": 60.0, "q05": 50.0, "q95": 70.0, "unit": "MPa", "life [h]": 1e5}
    result = stored(residuals=tests, strengths=[strength])
    layout = {"response": "life", "plain_unit": "", "conditions": "stress"}
    result["exhibits"]["tables"] = UNITS | {"fit_plots": [layout]}
    found = drawn(fits.plots, result)
    assert found["Residuals against stress"].lines[-1].get_xydata().tolist() == [
        [100, 1],
        [150, -1],
    ]
    assert lines(found["The fit against the tests"])["strength"].tolist() == [[1e5, 60]]


def test_the_plots_of_a_sweep_are_of_its_governing_point():
    """The direction cosines of a linear margin are in the ratio of the standard deviations."""
    case = formula_case("9 - x - y") | {"analyses": {"a": {"method": "form"}}}
    result = solved(case | {"sweep": {"variables.y.std": [0.5, 2.123456789, 1]}})
    (axes,) = drawn(importance.plots, result).values()
    cosines = np.array([2.123456789, 1]) / math.hypot(2.123456789, 1)
    assert [bar.get_width() for bar in axes.patches] == close(list(cosines), 1e-4)
    assert View(result).point_remark.startswith("At the sweep's governing point")
