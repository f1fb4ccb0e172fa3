"""A new model or method gets survival, lives, hazards, limits and locations for free."""

import math
import sys

import pytest
from scipy.stats import norm

from cfcli.study import case_reader as reading
from cfcli.study import registry

from support.helpers import analyse, assert_estimates, lognormal, probabilities
from support.toy_extensions import Counting, ThinningWall

WALL = {"format": 1, "model": "thinning_wall", "wall": "10 mm", "at": ["40 h", "60 h"]}
WALL["rate"] = lognormal(math.log(0.1), 0.5, "mm/h")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry.MODELS, "thinning_wall", "ThinningWall")
    for module in (registry, reading):
        monkeypatch.setattr(module, "definition_of", lambda _: ThinningWall)
    monkeypatch.setitem(registry.METHODS, "counting", "Counting")
    monkeypatch.setitem(
        sys.modules, "cfcli.solvers.methods.counting", sys.modules[Counting.__module__]
    )


def lost(hours, depth=10.0):
    return norm.cdf(math.log(0.1 * hours / depth) / 0.5)


def test_a_method_is_conditioned_on_survival():
    tables = analyse(WALL, "counting", survived="30 h", life_at=[0.1], hazard=True)["tables"]
    alive = 1 - lost(30)
    assert_estimates(tables["probability"], [(lost(t) - lost(30)) / alive for t in (40, 60)])
    life = 100 * math.exp(0.5 * norm.ppf(lost(30) + 0.1 * alive))
    assert_estimates(tables["life"], [life], "life")
    rates = [norm.pdf(math.log(t / 100) / 0.5) / (0.5 * t) / (1 - lost(t)) for t in (40, 60)]
    assert_estimates(tables["hazard"], rates, "hazard")


def test_a_limit_on_an_output_that_falls():
    limits = {
        "thin": {"output": "thickness", "below": "4 mm"},
        "thick": {"output": "thickness", "above": "9 mm"},
    }
    rows = probabilities(WALL | {"limit_states": limits}, "auto", limit_states=["thin", "thick"])
    assert_estimates(rows, [lost(40, 6), lost(60, 6), 1.0, 1.0])


def test_locations():
    entries = [{"name": "plain"}, {"name": "bend", "set": {"wall": "8 mm"}}]
    case = WALL | {"at": ["40 h"], "locations": {"scatter": "independent", "list": entries}}
    each = [lost(40), lost(40, 8)]
    assert_estimates(probabilities(case, "auto"), [1 - (1 - each[0]) * (1 - each[1]), *each])
