"""A part of a period is prorated, with a warning where that matters, or is followed in order."""

import math
import re

import numpy as np
import pytest
import yaml
from scipy.stats import norm

from support.crack_cases import crack, cycles
from support.helpers import ROOT, analyse, close, column, errors, outputs, probabilities
from support.location_cases import any_fails

YEAR = 8766.0


def rupture_life(stress):
    return 10 ** ((34500 - 6000 * math.log10(stress)) / 873.15 - 20)


def damage_in_order(years):
    """Each decade has one year at 140 MPa, and then nine at 60 MPa."""
    decades, rest = divmod(years, 10)
    hot, mild = decades + min(rest, 1), 9 * decades + max(rest - 1, 0)
    return YEAR * (hot / rupture_life(140) + mild / rupture_life(60))


def pf_of(damage):
    return norm.cdf(math.log(damage) / 0.5)


def decade(form, part_period=None):
    case = yaml.safe_load((ROOT / "tests/faults/numbers/prorated-record.yaml").read_text())
    if form == "blocks":
        holds = [("140 MPa", "1 yr"), ("60 MPa", "9 yr")]
        blocks = [{"type": "hold", "stress": s, "duration": t} for s, t in holds]
        case["loading"] = {"temperature": "600 degC", "period": "10 yr", "blocks": blocks}
    case["loading"] |= {"part_period": part_period} if part_period else {}
    return case


FORMS = pytest.mark.parametrize("form", ["record", "blocks"])


@FORMS
def test_following_gives_the_loads_in_their_order(form):
    tables = analyse(decade(form, "follow"), "auto", life_at=[1e-3])["tables"]
    rows, (life,) = tables["probability"], tables["life"]
    assert column([*rows, life], "status") == ["ok"] * 3
    assert column(rows, "pf") == close([pf_of(damage_in_order(t)) for t in (1, 11)], 2e-3)
    assert column(rows, "pf") == close([7.697e-5, 8.849e-3], 2e-3)
    assert pf_of(damage_in_order(life["life"] / YEAR)) == close(1e-3, 0.01)


@FORMS
def test_prorating_keeps_its_numbers_and_warns(form):
    tables = analyse(decade(form), "auto", life_at=[1e-3])["tables"]
    rows = tables["probability"]
    assert column(rows, "pf") == close([pf_of(damage_in_order(10) * t / 10) for t in (1, 11)], 0.01)
    for row in (*rows, *tables["life"]):
        assert row["status"] == "warning"
        assert "part_period: follow" in row["note"]
    assert "7.697e-05" in rows[0]["note"]


def test_plain_sampling_is_judged_by_a_quicker_method():
    case = decade("blocks") | {"at": ["11 yr", "20 yr"]}
    tables = analyse(case, "monte_carlo", samples=400_000, seed=1)["tables"]
    assert column(tables["probability"], "note_codes") == ["prorated_period", ""]
    assert "would be 0.0088" in tables["probability"][0]["note"]
    (life,) = (row for row in tables["statistics"] if row["output"] == "life")
    assert life["note_codes"] == "prorated_period"


@FORMS
def test_no_warning_at_whole_periods_or_where_prorating_is_asked_for(form):
    whole = probabilities(decade(form) | {"at": ["10 yr", "20 yr"]}, "auto")
    assert column([*whole, *probabilities(decade(form, "prorate"), "auto")], "status") == ["ok"] * 4


@pytest.mark.parametrize(("years", "status"), [(101.0, "warning"), (100.1, "ok")])
def test_the_warning_comes_at_a_change_of_a_tenth(years, status):
    case = decade("blocks") | {"at": [f"{years} yr"]}
    case["material"]["creep_life"]["factor"]["median"] = 5
    moved = pf_of(damage_in_order(years) / 5) / pf_of(damage_in_order(10) * years / 50) - 1
    assert (moved > 0.1) == (status == "warning")
    assert column(probabilities(case, "integration"), "status") == [status]


@FORMS
def test_following_after_a_past_and_with_survival(form):
    case = decade(form, "follow") | {"at": ["6 yr"]}
    past = {"blocks": [{"type": "hold", "stress": "100 MPa", "duration": "5 yr"}]}
    case["loading"] = {"temperature": "600 degC", "past": past, "future": case["loading"]}
    used = 5 * YEAR / rupture_life(100)
    before, after = pf_of(used), pf_of(used + damage_in_order(1))
    (row,) = probabilities(case, "integration", survived="5 yr")
    assert (row["status"], row["pf"]) == ("ok", close((after - before) / (1 - before), 2e-3))


@pytest.mark.parametrize("part_period", ["follow", None])
def test_locations(part_period):
    entries = [{"name": "plain"}, {"name": "weld", "set": {"material.creep_life.factor": 0.5}}]
    case = decade("blocks", part_period) | {"at": ["1 yr"]}
    rows = probabilities(case | {"locations": {"scatter": "shared", "list": entries}}, "auto")
    (row,) = (row for row in rows if row["limit_state"] == "plain")
    assert row["status"] == ("ok" if part_period else "warning")
    assert (row["pf"] == close(7.697e-5, 2e-3)) == bool(part_period)


@FORMS
def test_outputs_are_followed_too(form):
    found = outputs(decade(form, "follow") | {"at": ["0.5 yr", "13 yr"]}, inputs="median")
    assert [found["creep_damage", t] for t in (0.5, 13)] == close(
        [damage_in_order(0.5), damage_in_order(13)], 1e-4
    )


def test_a_crack_cannot_be_prorated():
    case = crack(cycles(count=10), loading={"period": "1 h", "part_period": "prorate"})
    (error,) = errors(case)
    assert "part_period: follow" in error.fix


@pytest.mark.parametrize("count", [3, 14])
def test_the_union_of_partly_correlated_locations_is_followed_too(count):
    entries = [{"name": f"weld {i}"} for i in range(count)]
    case = decade("blocks") | {"at": ["11 yr"], "locations": {"scatter": 0.5, "list": entries}}
    whole, *each = probabilities(case, "integration")
    assert set(column([whole, *each], "note_codes")) == {"prorated_period"}
    followed = pf_of(damage_in_order(11))
    union = any_fails(np.full(count, norm.isf(followed)), 0.5)
    quoted = [float(re.search(r"would be ([^;]+);", row["note"])[1]) for row in (whole, each[-1])]
    assert quoted == close([union, followed], 0.02)


@pytest.mark.parametrize(("years", "status"), [(10.5, "warning"), (10.0001, "ok")])
def test_a_life_after_a_past_that_ends_within_a_period(years, status):
    """The damage that the order adds in the past takes long to make up under the mild future."""
    case = decade("blocks") | {"at": ["20 yr"]}
    future = {"blocks": [{"type": "hold", "stress": "60 MPa"}]}
    past = case["loading"] | {"duration": f"{years} yr"}
    case["loading"] = {"temperature": past.pop("temperature"), "past": past, "future": future}
    (row,) = analyse(case, "integration", life_at=[1e-2])["tables"]["life"]
    left = math.exp(0.5 * norm.ppf(1e-2)) - damage_in_order(years)
    followed = years * YEAR + left * rupture_life(60)
    assert (abs(row["life"] / followed - 1) > 0.01) == (status == "warning")
    assert row["status"] == status
