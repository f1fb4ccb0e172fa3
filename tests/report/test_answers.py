"""The plain answers say what closed forms give, to the digits that the bounds support."""

import math
from pathlib import Path

import pytest
from scipy.stats import norm

from cfcli.report.answers.probability import probability_in_words
from cfcli.report.answers.rounding import Bounded, down, figure, up, with_deviation
from cfcli.report.answers.sentences import answers_of
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.sweep import load_study

from support.helpers import CASES, formula_case, lives_case, lognormal, normal, study


def answered(case):
    loaded = load_study(case) if isinstance(case, Path) else study(case)
    result = with_exhibits(run_study(loaded, loaded.first.jobs, Threads(1)), loaded)
    assert result["exhibits"]["notes"] == []
    return {answer.topic: answer.text for answer in answers_of(result)}


def holding(stress="100 MPa"):
    return {"period": "1 yr", "blocks": [{"type": "hold", "duration": "1 yr", "stress": stress}]}


def creeping(life=None, **changes):
    """A part whose life is lognormal, with a median of 40 yr and a log_std of 0.5."""
    levels = [{"stress": "100 MPa", "life": life or lognormal(math.log(40), 0.5, "yr")}]
    levels += [{"stress": "120 MPa", "life": "20 yr"}] * bool(life)
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {"creep_life": {"type": "table", "levels": levels}},
        "loading": holding(),
        "at": ["20 yr"],
        "analyses": {"a": {"method": "integration"}},
    } | changes


@pytest.mark.parametrize(
    ("value", "lower", "upper", "text"),
    [
        (1.23456e-4, 1.23455e-4, 1.23457e-4, "1.23e-4"),
        (1.23456e-4, 1.19e-4, 1.28e-4, "1.23e-4"),
        (1.23456e-4, 1.0e-4, 1.5e-4, "1.2e-4"),
        (0.0456, 0.02, 0.08, "0.05"),
        (0.0456, None, None, "0.046"),
        (0.09996, 0.09996, 0.09996, "0.100"),
        (123456.0, 123456.0, 123456.0, "123000"),
    ],
)
def test_a_number_keeps_the_digits_that_its_bounds_support(value, lower, upper, text):
    assert Bounded(value, lower, upper).text() == text


def test_bounds_are_rounded_outwards_and_lives_down():
    assert Bounded(0.5, 0.4449, 0.5501).ends() == ("0.44", "0.56")
    assert [figure(0.3, 1, way) for way in (down, up)] == ["0.3", "0.3"]
    assert figure(39.99, 3, down) == "39.9"
    assert with_deviation(23.7379, 0.9077) == "23.74 ± 0.91"


def test_the_probability_and_the_remaining_life_of_a_survivor():
    options = {"survived": "15 yr", "life_at": [0.05], "require": {"pf_below": 0.1}}
    found = answered(creeping(analyses={"a": {"method": "integration", **options}}))
    before, by_20 = (norm.cdf(math.log(age / 40) / 0.5) for age in (15, 20))
    pf = (by_20 - before) / (1 - before)
    life = 40 * math.exp(0.5 * norm.ppf(before + 0.05 * (1 - before)))
    left = math.floor(100 * (life - 15)) / 100
    assert found["Probability"] == (
        f"The probability of failure is {pf:.3g} by the age of 20 yr, given survival to 15 yr."
    )
    assert found["Life"].startswith(f"The remaining life is {left:.2f} yr: ")
    assert f"at the age of {15 + left:g} yr" in found["Life"]
    assert found["Verdict"].startswith("The requirement is met: the probability must be below 0.1")
    assert "creep, which does all of the damage" in found["Mechanism"]


def test_a_life_is_in_the_unit_of_the_age_survived_where_there_is_no_other():
    case = creeping(analyses={"a": {"method": "integration", "survived": "1 yr", "life_at": [0.1]}})
    del case["at"]
    left = 40 * math.exp(0.5 * norm.ppf(0.1)) - 1
    assert f"The remaining life is {math.floor(10 * left) / 10} yr" in answered(case)["Life"]


def test_a_life_counts_from_the_end_of_a_past():
    loading = {"past": holding() | {"duration": "10 yr"}, "future": holding("120 MPa")}
    case = creeping("40 yr", loading=loading, analyses={"a": {"method": "deterministic"}})
    found = answered(case)
    # A quarter of the life is used in the past, and the rest lasts for 15 yr.
    assert "is 25.0 yr; 15.0 yr remain after the past loading of 10 yr." in found["Life"]


@pytest.mark.parametrize("method", ["integration", "deterministic"])
def test_the_governing_location_among_many(method):
    lives = [60 + (7 * index) % 30 for index in range(14)]
    lives[9], path = 30, "material.creep_life.levels.0.life"
    places = [
        {"name": f"n{i}", "set": {path: lognormal(math.log(life), 0.5, "yr")}}
        for i, life in enumerate(lives)
    ]
    case = creeping(locations={"scatter": "independent", "list": places})
    found = answered(case | {"analyses": {"a": {"method": method}}})
    assert "mechanism at n9 is creep" in found["Mechanism"]
    if method == "deterministic":
        assert found["Location"] == "Without scatter, the governing location is n9."
    else:
        pf = norm.cdf(math.log(20 / 30) / 0.5)
        assert f"Of 14 locations, n9 governs, with a probability of {pf:.3g} " in found["Location"]


def test_a_sweep_is_answered_at_its_worst_point():
    case = formula_case("r - s", r=normal(10, 3), s=normal(0, 1))
    sweep = {"variables.s.std": [1, 4, 2]}
    found = answered(case | {"sweep": sweep, "analyses": {"a": {"method": "integration"}}})
    assert f"is {norm.cdf(-2):.3g}, where variables.s.std = 4." in found["Probability"]
    # The shares of a linear margin are those of its variance: 16 and 9 of 25.
    assert "s (64% of the uncertainty) and r (36%)" in found["Main inputs"]


@pytest.mark.parametrize("method", ["form", "integration"])
def test_each_way_to_fail_counts_towards_the_main_inputs(method):
    found = answered(formula_case("min(3 - x, 3.1 - y)") | {"analyses": {"a": {"method": method}}})
    share = norm.cdf(-3) / (norm.cdf(-3) + norm.cdf(-3.1))
    assert f"x ({share:.0%} of the uncertainty) and y ({1 - share:.0%})" in found["Main inputs"]


def test_a_mechanism_is_that_of_the_likeliest_failure_and_not_of_the_medians():
    case = lives_case(["100 h"], [lognormal(math.log(1000), 1.0)], {"type": "linear"}, at=["20 h"])
    # By 20 h creep has done 0.2, so fatigue must do 0.8. At its median it does 0.02.
    assert "is fatigue, which does 80% of the damage" in answered(case)["Mechanism"]


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "topic", "words"),
    [
        ("edge_crack", "Mechanism", "fatigue crack growth, which ends in fracture"),
        ("pipeline_pits", "Mechanism", "at P2 is burst"),
        ("inspected_welds", "Location", "inlet governs"),
        ("maintained_crack", "Next inspection", "due by the age of 15.4"),
        ("girth_weld", "Reserve", "reserve factor is 2.32"),
        ("fit_candidates", "Best law", "larson_miller fits best"),
    ],
)
def test_shipped_cases(name, topic, words):
    assert words in answered(CASES / f"{name}.yaml")[topic]


def of_rows(**tables):
    analysis = {"method": "auto", "status": "ok", "notes": [], "tables": tables}
    return {each.topic: each.text for each in answers_of({"analyses": {"a": analysis}})}


ROW = {"limit_state": "failure", "at": None, "lower": None, "upper": None, "status": "ok"}


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"pf": 0.0, "lower": 0.0, "upper": 1.84e-5}, "is below 1.9e-5."),
        ({"pf": 0.0, "lower": 0.0, "upper": 0.0}, "is zero."),
        ({"pf": 0.99996, "lower": 0.9999, "upper": 1.0}, "is over 0.999."),
        ({"pf": 2e-6, "lower": 1e-7, "upper": 9e-6}, "is between 1.0e-7 and 9.0e-6."),
        ({"pf": 2e-6, "lower": 2e-6, "status": "warning"}, "about 2.0e-6 or more. This has a warn"),
        ({"pf": None, "status": "failed"}, "is not known."),
    ],
)
def test_a_probability_never_looks_surer_than_it_is(cells, words):
    assert words in of_rows(probability=[ROW | cells])["Probability"]


def test_the_answers_have_the_cautious_end_of_the_bands():
    life = ROW | {"target_pf": 0.01, "unit": "h"}
    found = of_rows(
        probability=[ROW | {"pf": 3e-4}],
        life=[life | {"life": 400.0}],
        bands=[ROW | {"quantile": q, "pf": pf} for q, pf in ((0.05, 1e-6), (0.95, 1e-3))],
        life_bands=[life | {"quantile": q, "life": h} for q, h in ((0.05, 200.0), (0.95, 900.0))],
    )
    assert "0.0010 at the 95% quantile" in found["Probability"]
    assert "At the 5% quantile of what is not known, the life is about 200 h" in found["Life"]


def test_an_age_in_a_second_unit_is_rounded():
    rows = [ROW | {"pf": 0.1, "at": 200000 / 8766, "at_unit": "yr"}]
    assert of_rows(probability=rows)["Probability"].endswith("by the age of 22.82 yr.")


def test_the_end_of_a_dated_life_has_its_date():
    life = ROW | {"target_pf": 0.01, "unit": "h", "life": 4 * 8766.0, "remaining": 8766.0}
    life |= {"lower": life["life"], "upper": life["life"]}
    facts = {"written_age": [{"unit": "yr"}], "age_zero": [{"date": "2020-03-01"}]}
    analyses = {"a": {"status": "ok", "tables": {"life": [life]}}}
    (answer,) = answers_of({"analyses": analyses, "exhibits": {"tables": facts}})
    assert answer.text.endswith("at the age of 4 yr (2024-03-01).")


@pytest.mark.parametrize(
    ("codes", "words"), [("outlasts_loading", "never reaches"), ("few_samples", "was not found")]
)
def test_an_empty_life_is_called_endless_only_if_it_is(codes, words):
    row = ROW | {"target_pf": 0.01, "life": None, "unit": "h", "note_codes": codes}
    assert words in of_rows(life=[row])["Life"]


def test_a_value_just_below_its_limit_is_not_rounded_up_to_it():
    verdict = {"pf_below": 1e-3, "limit_state": None, "at": None, "at_unit": None}
    verdict |= {"met": True, "worst": 9.9991e-4, "reasons": []}
    result = {"analyses": {"a": {"status": "ok", "tables": {}, "require": verdict}}}
    assert answers_of(result)[0].text.endswith("below 0.001, and it is at most 9.9991e-4.")


def test_a_probability_near_one_is_not_called_certain_if_its_lower_bound_is_zero():
    assert probability_in_words({"pf": 1.0, "lower": 0.0, "upper": 1.0}).startswith("below 1")
    assert probability_in_words({"pf": 1.0, "lower": 0.9995, "upper": 1.0}) == "over 0.999"
