"""Cracked pipes under records, against an oracle that counts the K of every tip afresh."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import analyse, assert_estimates, close, errors, outputs, probabilities
from support.pipe_record_oracle import (
    HEATED,
    OUT_OF_PHASE,
    PRESSURE,
    QUENCH,
    START_AND_TRIP,
    THERMAL_CYCLING,
    RecordedPipe,
    noisy_log,
    table,
)

slow = pytest.mark.verify
CRACKS = {
    "girth inside": {},
    "girth outside": {"surface": "outside"},
    "axial inside": {"orientation": "axial"},
    "axial outside": {"orientation": "axial", "surface": "outside"},
    "long": {"form": "long", "sizes": (3.0,)},
    "through": {"form": "through", "sizes": (30.0,)},
    "embedded": {"form": "embedded", "sizes": (3.0, 12.0)},
}
SIZES = {
    "surface": ("depth", "half_length"),
    "long": ("depth",),
    "through": ("half_length",),
    "embedded": ("half_height", "half_length"),
}
HEATED_RECORDS = {"trip": START_AND_TRIP, "quench": QUENCH, "cycling": THERMAL_CYCLING}
C_STAR = {"type": "c_star", "A": 0.02, "q": 0.8, "units": {"rate": "mm/h", "c_star": "N/mm/h"}}
NSW = {"type": "nsw", "ductility": 0.2, "constraint": "plane_stress"}
K_POWER = {"type": "k_power", "D": 1e-10, "n": 4, "units": {"rate": "mm/h", "K": "MPa*m^0.5"}}
REVERSING = table("time moment", (0, 0), (1, -120), (3, -20), (4, -100), (6, 60), (9, 0), (10, 0))
COLD_SHOCK = table(
    HEATED,
    *[(0, 15, 280), (1, 15, 280), (1.003, 15, 30), (1.5, 8, 30), (2, 0, 30), (8, 15, 280)],
    (10, 15, 280),
)


def assert_agrees(pipe, rel, folder=None, case=None):
    """Compare a pipe whose record recurs: as found, late in its first form, and at its ends."""
    period = pipe.columns["time"][-1]
    passes = round(0.6 * pipe.after(1e13)[0])
    (_, sizes, damage), age = pipe.after(passes), round(passes * period, 2)
    found = outputs((case or pipe.case(folder)) | {"at": ["0 h", f"{age} h"]})
    for name, before, after in zip(SIZES[pipe.form], pipe.sizes, sizes, strict=True):
        assert found[name, age] - before == close(after - before, rel), name
    for at, crack in ((0, pipe.sizes), (age, sizes)):
        assert found["kr", at] == close(pipe.kr(sizes=crack), rel)
        assert found["reserve_factor", at] == close(pipe.reserve_factor(sizes=crack), rel)
    if pipe.rupture_life:
        assert found["creep_damage", age] == close(damage, rel)
    leak, breaks = pipe.passes_to_leak_and_break()
    if pipe.form in ("surface", "embedded"):
        assert found["age_at_leak", None] == close(leak * period, rel)
    assert found["age_at_break" if pipe.sizes[1:] else "life", None] == close(breaks * period, rel)


def without(record, column):
    return {key: values for key, values in record.items() if key != column}


def statuses(case, name="depth"):
    analysis = analyse(case, "deterministic")
    rows = analysis["tables"]["outputs"]
    return {row["status"] for row in rows if row["output"] == name}, " ".join(analysis["notes"])


def test_pressure_alone():
    assert_agrees(RecordedPipe(PRESSURE, between=1, **CRACKS["axial inside"]), 1e-3)


@pytest.mark.parametrize(
    "crack", ["girth inside", *(pytest.param(name, marks=slow) for name in list(CRACKS)[1:])]
)
def test_pressure_moment_and_force_out_of_phase(crack):
    assert_agrees(RecordedPipe(OUT_OF_PHASE, between=1, **CRACKS[crack]), 1e-3)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("crack", ["long", "through"])
def test_a_quench(crack):
    assert_agrees(RecordedPipe(QUENCH, **CRACKS[crack]), 0.015)


@slow
@pytest.mark.parametrize("record", HEATED_RECORDS)
@pytest.mark.parametrize("crack", CRACKS)
def test_thermal_transients(record, crack):
    assert_agrees(RecordedPipe(HEATED_RECORDS[record], **CRACKS[crack]), 0.02)


@pytest.mark.parametrize("opener", [{"steady_moment": 250.0}, {"residual": 150.0}])
def test_cycles_that_only_another_load_opens(opener):
    record = table("time moment", (0, 0), (1, -120), (2, -20), (3, -90), (4, 0))
    pipe = RecordedPipe(record, between=1, form="long", sizes=(3.0,), **opener)
    age = 4.0 * (passes := round(pipe.after(1e13)[0] / 2))
    found = outputs(pipe.case(at=[f"{age} h"]))
    assert found["depth", age] == close(pipe.after(passes)[1][0], 1e-3)


def test_creep_takes_each_load_with_its_sign_and_goes_on_under_a_steady_one():
    creep = {"creep": C_STAR, "norton": 1e-16, "rupture_life": 1e7}
    assert_agrees(RecordedPipe(REVERSING, steady_moment=250.0, **CRACKS["long"], **creep), 2e-3)


def test_creep_damage_follows_the_pressure_where_other_loads_open_the_crack():
    pipe = RecordedPipe(OUT_OF_PHASE, paris=0.0, creep=NSW, rupture_life=1e8)
    found = outputs(pipe.case(at=["1e5 h"]))
    _, sizes, damage = pipe.after(1e4)
    assert (found["depth", 1e5], found["creep_damage", 1e5]) == close((sizes[0], damage), 3e-3)


@slow
@pytest.mark.parametrize("law", [C_STAR, K_POWER], ids=["c_star", "k_power"])
def test_creep_and_fatigue_with_a_thermal_stress(law):
    assert_agrees(RecordedPipe(START_AND_TRIP, creep=law, norton=1e-15, rupture_life=1e8), 5e-3)


def test_a_cold_shock_meets_the_toughness_of_the_cold_wall():
    pipe = RecordedPipe(COLD_SHOCK, transition=90.0, film=5000.0, paris=1e-9, **CRACKS["long"])
    assert pipe.kr() > 1.5 * pipe.but(transition=None).kr()
    assert_agrees(pipe, 0.02)


def test_a_temperature_that_only_the_toughness_uses_is_not_doubted():
    record = table("time pressure temperature", (0, 0, 20), (1, 20, 60), (2, 5, 250), (3, 18, 290))
    record = {key: np.r_[own, 4 if key == "time" else own[0]] for key, own in record.items()}
    pipe = RecordedPipe(record, transition=40.0, **CRACKS["long"])
    assert statuses(pipe.case(at=["1e5 h"]))[0] == {"ok"}
    assert_agrees(pipe, 2e-3)


def test_without_a_time_column_age_counts_cycles():
    pipe = RecordedPipe(without(OUT_OF_PHASE, "time"), between=1, **CRACKS["long"])
    opening = pipe.intensities("long", pipe.sizes)[0][0, 0]
    cycles = np.sum((opening[1:-1] > opening[:-2]) & (opening[1:-1] > opening[2:]))
    found = outputs(pipe.case(at=[1000]))
    assert found["life", None] == close(cycles * pipe.after(1e13)[0], 1e-3)


@slow
def test_a_record_that_runs_once():
    pipe = RecordedPipe(OUT_OF_PHASE, recurs=False, paris=1e-5, between=3)
    grown = outputs(pipe.case(at=["10 h"]))["depth", 10] - pipe.sizes[0]
    assert grown == close(pipe.once()[0] - pipe.sizes[0], 2e-3)


@slow
def test_a_quench_that_comes_once():
    pipe = RecordedPipe(QUENCH, recurs=False, paris=1e-7)
    case = pipe.case(at=["10 h"])
    assert outputs(case)["depth", 10] - 4 == close(pipe.once()[0] - 4, 0.01)
    assert statuses(case)[0] == {"ok"}


@pytest.mark.parametrize(
    "later", ["blocks", *(pytest.param(name, marks=slow) for name in ("pressure", "quench"))]
)
def test_a_past_and_a_future(later):
    past = RecordedPipe(OUT_OF_PHASE, between=1, **CRACKS["long"])
    records = {"pressure": PRESSURE, "blocks": table("time pressure", (0, 0), (5, 20), (10, 0))}
    future = past.but(record=records.get(later, QUENCH), between=60)
    loading = {"history": future.history()}
    if later == "blocks":
        block = {"type": "cycles", "pressure": "20 MPa", "ratio": 0, "count": 1}
        loading = {"period": "10 h", "blocks": [block]}
    case = future.case(at=["2.3e5 h"])
    case["loading"] = {"past": {"history": past.history(), "duration": "2e5 h"}, "future": loading}
    at_join = past.after(2e4)[1]
    depth = future.after(3e3, sizes=at_join)[1][0]
    assert outputs(case)["depth", 2.3e5] - at_join[0] == close(depth - at_join[0], 0.01)


def test_a_stress_factor_and_other_units():
    pipe = RecordedPipe(OUT_OF_PHASE, between=1, **CRACKS["long"])
    case = pipe.case()
    rows = zip(*(OUT_OF_PHASE[key].tolist() for key in OUT_OF_PHASE), strict=True)
    case["loading"]["history"] |= {
        "stress_factor": 2,
        "rows": [
            {"time": f"{60 * time} min", "pressure": f"{5 * pressure} bar"}
            | {"moment": f"{500 * moment} N*m", "axial_force": f"{force / 2000} kN"}
            for time, pressure, moment, force in rows
        ],
    }
    life = outputs(case | {"at": ["1 h"]})["life", None]
    assert life == close(10 * pipe.after(1e13)[0], 1e-3)


@slow
@pytest.mark.parametrize("scattered", ["steady_moment", "thickness", "yield_strength", "expansion"])
def test_a_random_input(scattered):
    """One input is lognormal, and the age asked for is the life at 1.5 standard deviations."""
    pipe = RecordedPipe(OUT_OF_PHASE, between=1, toughness=90.0, **CRACKS["long"])
    law = {"distribution": "lognormal", "log_std": 0.1}
    case, factor = pipe.case(), math.exp(0.15)
    if scattered == "steady_moment":
        case["loading"]["steady"] = {"moment": law | {"median": "150 kN*m"}}
        worse = pipe.but(steady_moment=150 * factor)
    elif scattered == "thickness":
        case["geometry"]["thickness"] = law | {"median": "30 mm"}
        worse = pipe.but(thickness=30 / factor)
    elif scattered == "yield_strength":
        case["variables"] = {"strength": law | {"median": "300 MPa"}}
        case["material"] |= {"yield_strength": "strength"}
        case["material"] |= {"ultimate_strength": {"formula": "1.6 * strength"}}
        worse = pipe.but(yield_strength=300 / factor)
    else:
        pipe = pipe.but(record=QUENCH, between=60)
        case = pipe.case()
        case["material"]["thermal_expansion"] = law | {"median": "13e-6 / K"}
        worse = pipe.but(
            record=QUENCH | {"fluid_temperature": factor * QUENCH["fluid_temperature"]}
        )
    case["at"] = [f"{10 * worse.after(1e13)[0]} h"]
    rows = probabilities(case, "auto", seed=1, limit_states=["failure"])
    assert_estimates(rows, [norm.cdf(-1.5)], bias=0.1 if scattered == "expansion" else 0.02)


@slow
@pytest.mark.parametrize(
    ("names", "more", "rel"),
    [
        ("time pressure moment axial_force", {"between": 1}, 2e-3),
        ("time pressure moment axial_force", {"creep": NSW, "rupture_life": 1e9}, 5e-3),
        ("time pressure moment fluid_temperature", {}, 0.015),
    ],
)
def test_a_long_noisy_log(names, more, rel, tmp_path):
    settings = {"between": 12, "paris": 2e-10, "norton": 1e-20} | CRACKS["long"] | more
    assert_agrees(RecordedPipe(noisy_log(8000, names), **settings), rel, tmp_path)


@pytest.mark.parametrize("fault", ["spike", "missing"])
def test_bad_readings_of_a_moment_are_doubted(fault, tmp_path):
    record = noisy_log(600, "time pressure moment")
    if fault == "spike":
        record["moment"][300] = 3000.0
    else:
        record["moment"][100:400] = np.nan
    case = RecordedPipe(record, paris=1e-10, **CRACKS["long"]).case(tmp_path, at=["1e6 h"])
    case["loading"]["history"]["missing"] = "interpolate"
    found, notes = statuses(case)
    assert found == {"warning"}
    assert ("3000 kN*m" if fault == "spike" else "has no moment") in notes


@pytest.mark.parametrize(
    ("pipe", "words"),
    [
        (RecordedPipe(without(QUENCH, "time")), 'lacks "time"'),
        (RecordedPipe(without(QUENCH, "pressure")), 'lacks "pressure"'),
        (RecordedPipe(REVERSING, orientation="axial"), "opened by pressure or stress"),
        (RecordedPipe(QUENCH | {"temperature": QUENCH["time"]}), "is one too many"),
    ],
)
def test_a_record_with_the_wrong_columns_is_refused(pipe, words):
    assert words in str(errors(pipe.case(at=["1 h"], analyses={"d": {"method": "deterministic"}})))


def test_what_a_pipe_record_cannot_allow_for_is_refused():
    case = RecordedPipe(QUENCH).case(at=["1 h"], analyses={"d": {"method": "deterministic"}})
    case["component"]["thickness"] = {
        "distribution": "lognormal",
        "median": "30 mm",
        "log_std": 0.1,
    }
    assert "whose shape changes with" in str(errors(case))
    case["loading"]["history"]["compression"] = "ignore"
    assert "keeps its sign" in str(errors(case))


@slow
def test_a_deep_round_crack_under_thermal_cycles_alone_is_doubted():
    def doubted(record):
        case = RecordedPipe(record, sizes=(21.0, 24.0)).case(at=["1 h"])
        return "nearly round crack" in statuses(case)[1]

    assert doubted(THERMAL_CYCLING)
    assert not doubted(START_AND_TRIP)
