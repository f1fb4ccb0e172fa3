"""A life or a hazard in a quiet stretch of a record is right, or is a warning."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import norm

from support.helpers import analyse, close, lognormal
from support.record_oracle import written

RECORD = {"time": [0, 440, 2400, 4200, 5500], "stress": [35, 120, 33, 116, 34]}


def failing_at(life):
    """The creep coefficient is chosen so that the damage becomes critical at this age."""
    time = np.linspace(0, life, 20_001)
    driven = cumulative_trapezoid(np.interp(time, *RECORD.values()) ** 6, time)[-1]
    coefficient = (1 - 0.75**6) * 3 * 600 / (4 * 6 * driven)
    law = {"type": "norton", "A": float(coefficient), "m": 5}
    material = {"fracture_strength": "600 MPa", "critical_damage": 0.25}
    material["creep_strain"] = law | {"units": {"stress": "MPa", "time": "h"}}
    case = {"format": 1, "model": "creep_damage", "material": material}
    return case | {"loading": written(RECORD, repeat=False)}


def life_row(life, **changes):
    rows = analyse(failing_at(life) | changes, "deterministic")["tables"]["outputs"]
    return next(row for row in rows if row["output"] == "life")


@pytest.mark.parametrize("life", [2700, 3000])
def test_a_life_between_two_peaks_is_doubted_and_the_advice_mends_it(life):
    row = life_row(life)
    assert row["value"] != close(life, 0.01)
    assert (row["status"], "may move this life" in row["note"]) == ("warning", True)
    row = life_row(life, at=[f"{age} h" for age in range(2500, 3500, 70)])
    assert (row["status"], row["value"]) == ("ok", close(life, 0.01))


@pytest.mark.parametrize("life", [500, 4100])
def test_a_life_near_a_peak_is_ok(life):
    row = life_row(life)
    assert (row["status"], row["value"]) == ("ok", close(life, 0.01))


@pytest.mark.verify
def test_a_hazard_in_a_quiet_stretch_is_doubted_and_the_advice_mends_it():
    case = failing_at(2700)
    case["material"]["creep_strain"]["factor"] = lognormal(0, 0.3)
    time = np.linspace(0, 2800, 28_001)
    driven = cumulative_trapezoid(np.interp(time, *RECORD.values()) ** 6, time, initial=0)
    start, typical, stop = np.interp([2600 * 0.999, 2700, 2600 * 1.001], time, driven)
    truth = np.diff(-norm.logcdf(np.log(typical / np.array([start, stop])) / 0.3))[0] / 5.2

    def hazard(*ages):
        at = [f"{age} h" for age in ages]
        return analyse(case, "integration", at=at, hazard=True)["tables"]["hazard"][0]

    row = hazard(2600)
    assert row["hazard"] != close(truth, 0.1)
    assert (row["status"], "evens out" in row["note"]) == ("warning", True)
    row = hazard(2600, row["start"], row["stop"])
    assert (row["status"], row["hazard"]) == ("ok", close(truth, 0.01))
