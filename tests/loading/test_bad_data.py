"""Suspect readings mark a result where they could change the damage, and only there."""

import numpy as np
import pytest

from support.helpers import analyse, close, load, outputs, shipped
from support.record_oracle import by_rows, header, larson_miller
from support.tables import error_of, saved, warnings_of

UNITS = {"time": "h", "stress": "MPa", "temperature": "degC", "strain": "%"}
BASQUIN = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": 1e6, "m": 5}


def plant(seed=0, rows=4000):
    """Hourly and synthetic: at load for 400 hours, then cold for 100, with noise."""
    rng, hours = np.random.default_rng(seed), np.arange(rows, dtype=float)
    load = np.interp(hours % 500, [0, 5, 400, 405], [0, 1, 1, 0])
    return {
        "time": hours,
        "stress": (load * (90 + rng.normal(0, 1.5, rows))).round(2),
        "temperature": (30 + 570 * load + rng.normal(0, 2, rows)).round(1),
    }


def history(tmp_path, record, changes=(), **keys):
    cells = {role: np.array(values, object) for role, values in record.items()}
    for role, rows, value in changes:
        cells[role][rows] = value
    lines = [
        ",".join(cells),
        *(",".join(map(str, row)) for row in zip(*cells.values(), strict=True)),
    ]
    columns = {role: {"column": role, "unit": UNITS.get(role, "bar")} for role in record}
    file = str(saved(tmp_path, "\n".join(lines)))
    return {"file": file, "columns": columns, "repeat": False, "missing": "interpolate"} | keys


def creep(tmp_path, record, changes=(), **keys):
    return header({"history": history(tmp_path, record, changes, **keys)}, "creep_life", at=["9 h"])


def fatigue(tmp_path, record, changes=()):
    loading = {"history": history(tmp_path, record, changes)}
    return header(loading, material={"fatigue_life": BASQUIN}, at=[9])


SCATTERED = np.random.default_rng(1).choice(4000, 300, replace=False)
AT_LOAD, IDLE = np.r_[510:890, 1010:1390], slice(410, 490)
HARMLESS = {
    "a clean log": [],
    "scattered status words": [("temperature", SCATTERED, "Bad"), ("stress", SCATTERED[:99], "")],
    "a short outage at load": [
        (role, slice(100, 110), "Bad") for role in ("stress", "temperature")
    ],
    "a sensor that is dead while the plant is cold": [("temperature", IDLE, "")],
    "a sensor that is stuck while the plant is cold": [("temperature", IDLE, 30)],
    "a sensor that is stuck for a little while": [("temperature", slice(100, 130), 601.5)],
    "a spike while there is no load": [("temperature", 450, 850)],
    "a cold pressure test": [("stress", slice(430, 445), 110)],
    "one reading that dropped out": [("temperature", 100, 0)],
}
HARMFUL = {
    "no temperature in rows 512 to 891 and 1012 to 1391": [("temperature", AT_LOAD, "Bad")],
    "no temperature in rows 482 to 921": [("temperature", slice(480, 920), "")],
    "no stress in rows 482 to 1421": [(r, slice(480, 1420), "") for r in ("stress", "temperature")],
    "no temperature in rows 512 to 1001": [("temperature", slice(510, 1000), "Over Range")],
    "temperature is stuck at 599.5 degC in rows 513 to 891": [("temperature", AT_LOAD, 599.5)],
    "stress is stuck at 45.5 MPa in rows 513 to 1391": [("stress", slice(510, 1390), 45.5)],
    "temperature is out of range in rows 512 to 891": [("temperature", AT_LOAD, -200)],
    "creep damage in row 102": [("temperature", 100, 850)],
    "creep damage in rows 102 to 107": [("stress", slice(100, 106), 350)],
    "creep damage in rows 102 to 121": [("temperature", slice(100, 120), 850)],
    "out of range in rows 1012 to 1391 and": [
        ("temperature", AT_LOAD + 500, np.resize([0.1, -0.1, 0], 760))
    ],
    "cold under full load in rows 512 to 891": [
        ("temperature", AT_LOAD, np.resize([29, 31.5], 760))
    ],
    "is too hot in row 452": [("temperature", 450, 1800)],
}


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("name", HARMLESS)
def test_what_hardly_changes_the_damage_marks_nothing(tmp_path, name):
    record = plant()
    case = creep(tmp_path, record, HARMLESS[name]) | {"at": ["3999 h"]}
    assert warnings_of(case) == []
    truth = by_rows(larson_miller, record | {"temperature": record["temperature"] + 273.15})[-1]
    assert outputs(case, inputs="median")["creep_damage", 3999] == close(truth, 0.03)


@pytest.mark.verify_after(5)
@pytest.mark.parametrize("words", HARMFUL)
def test_what_could_change_the_damage_is_named_with_its_rows(tmp_path, words):
    case = creep(tmp_path, plant(), HARMFUL[words])
    (warning,) = warnings_of(case)
    assert words in warning
    assert analyse(case, "deterministic")["tables"]["outputs"][0]["status"] == "warning"


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.verify_after(1)
def test_honest_logs_are_not_doubted(tmp_path, seed):
    """Noisy or smooth, finely or coarsely resolved, and with a few readings missing."""
    rng = np.random.default_rng(seed)
    record = plant(seed, int(rng.choice([200, 1500, 6000])))
    if seed % 3 == 1:
        record["temperature"] = 5 * (record["temperature"] / 5).round()
    if seed % 3 == 2:
        record["temperature"] = 580 + 20 * np.sin(record["time"] / 4).round(4)
    few = rng.choice(record["time"].size, record["time"].size // 100)
    assert warnings_of(creep(tmp_path, record, [("temperature", few, "Bad")])) == []
    loads = {"stress": rng.normal(0, 50, record["time"].size).round(1)}
    assert warnings_of(fatigue(tmp_path, loads)) == []


def test_a_sensor_that_is_cut_off_at_the_top_of_its_range(tmp_path):
    record = plant()
    record["temperature"] = np.minimum(record["temperature"], 590)
    (warning,) = warnings_of(creep(tmp_path, record))
    assert "is stuck at 590 degC" in warning


def test_cycles_that_a_dead_gauge_or_a_spike_decides(tmp_path):
    record = {"stress": (100 * np.sin(np.arange(3000) / 3)).round(2)}
    assert (
        warnings_of(fatigue(tmp_path, record, [("stress", SCATTERED[SCATTERED < 900], "NaN")]))
        == []
    )
    (warning,) = warnings_of(fatigue(tmp_path, record, [("stress", slice(1000, 2000), "NaN")]))
    assert "fatigue damage could be" in warning
    (warning,) = warnings_of(fatigue(tmp_path, record, [("stress", 500, -900)]))
    assert "fatigue damage in row 502" in warning
    (warning,) = warnings_of(fatigue(tmp_path, record, [("stress", slice(1000, 2000), "")]))
    assert "is blank in rows 1002 to 2001" in warning


def test_peaks_that_are_cut_off_but_not_a_trip_or_a_planned_hold(tmp_path):
    rng = np.random.default_rng(2)
    swings = (100 + 60 * np.sin(np.arange(400) / 6.3) + rng.normal(0, 2, 400)).round(2)
    (warning,) = warnings_of(fatigue(tmp_path, {"stress": np.minimum(swings, 130)}))
    assert "seems cut off at 130 MPa" in warning
    steady = {"stress": rng.normal(100, 1, 400).round(2)}
    assert warnings_of(fatigue(tmp_path, steady, [("stress", slice(200, 204), 0)])) == []
    holds = np.column_stack([rng.uniform(0, 80, 100), np.full((100, 3), 130)]).ravel()
    assert warnings_of(fatigue(tmp_path, {"stress": holds})) == []
    dwells = np.tile(np.r_[np.tile([0, 100], 20), np.full(30, 100)], 5)
    assert warnings_of(fatigue(tmp_path, {"stress": dwells})) == []


def test_a_load_that_vanishes_while_the_metal_stays_hot(tmp_path):
    record = plant(rows=390)
    (warning,) = warnings_of(creep(tmp_path, record, [("stress", slice(200, None), 0)]))
    assert "stress is stuck at 0 MPa in rows 203 to 391" in warning


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [("Quality", 0, 1), ("Validity", 1, 0), ("quality code", "Good", "0x18")],
)
def test_readings_with_an_unusual_grade(tmp_path, name, good, bad):
    record = plant(rows=390)
    record = {
        "time": record["time"],
        "stress": record["stress"],
        f"stress {name}": np.full(390, good, object),
    }
    rows = np.arange(20, 390, 3)
    case = creep(tmp_path, record, [("stress", rows, 0), (f"stress {name}", rows, bad)])
    case["loading"]["temperature"] = "600 degC"
    del case["loading"]["history"]["columns"][f"stress {name}"]
    (warning,) = warnings_of(case)
    assert "is not graded as good in rows 22, 25" in warning


@pytest.mark.verify
def test_a_valid_range_says_whether_a_spike_is_true(tmp_path):
    record, damages = plant(), []
    for top in ("700 degC", 900):
        case = creep(tmp_path, record, [("temperature", 100, 850)]) | {"at": ["3999 h"]}
        case["loading"]["history"]["columns"]["temperature"]["valid_range"] = [0, top]
        assert warnings_of(case) == []
        assert any("row 102" in doubt.note.text for doubt in load(case).caveats)
        damages.append(outputs(case, inputs="median")["creep_damage", 3999])
    record["temperature"] += 273.15
    assert damages[0] == close(by_rows(larson_miller, record)[-1], 1e-3)
    assert damages[1] > 10 * damages[0]


def test_times_that_lost_their_minutes(tmp_path):
    record = plant() | {"time": np.arange(4000) // 6}
    assert "gives no time to rows" in warnings_of(creep(tmp_path, record))[0]


def test_a_tag_that_falls_silent(tmp_path):
    record = plant()
    rows = [f"S,{t},{s}" for t, s in zip(record["time"], record["stress"], strict=True)]
    columns = {"time": {"column": "t", "unit": "h"}, "stress": {"column": "S", "unit": "MPa"}}
    columns["temperature"] = {"column": "T1", "unit": "degC"}
    for last, count in [(3990, 0), (1450, 1)]:
        own = [f"T1,{t + 0.5},{v}" for t, v in enumerate(record["temperature"][:last])]
        file = str(saved(tmp_path, "\n".join(["Tag,t,Value", *rows, *own])))
        loading = {"history": {"file": file, "columns": columns, "repeat": False}}
        assert len(warnings_of(header(loading, "creep_life", at=["9 h"]))) == count


@pytest.mark.parametrize("model", ["zhurkov", "creep_damage", "fatigue_damage", "edge_crack"])
@pytest.mark.verify_after(1)
def test_every_model_doubts_a_dead_sensor(tmp_path, model):
    record = plant() if model == "zhurkov" else {k: plant()[k] for k in ("time", "stress")}
    record["stress"] += np.sin(record["time"]) * {"fatigue_damage": 450, "edge_crack": 60}.get(
        model, 0
    )
    case = shipped(model, analyses={"d": {"method": "deterministic"}}, at=["100 h"])
    case.pop("limit_states", None)
    for changes, is_doubted in [([], False), ([("stress", slice(500, 3000), "Bad")], True)]:
        case["loading"] = {"history": history(tmp_path, record, changes)}
        assert any("no stress in rows" in each for each in warnings_of(case)) == is_doubted


def test_the_past_and_each_location_are_doubted_too(tmp_path):
    past = {"history": history(tmp_path, plant(), [("temperature", 100, 850)])}
    future = {"temperature": "600 degC", "blocks": [{"type": "hold", "stress": "90 MPa"}]}
    case = header({"past": past, "future": future}, "creep_life", at=["1 yr"])
    case["locations"] = {
        "scatter": "shared",
        "list": [{"name": "a"}, {"name": "b", "stress_factor": 2}],
    }
    (warning,) = warnings_of(case)
    assert warning.startswith("loading.past.history.columns.temperature does")


def formulas(tmp_path, columns, changes=(), **variables):
    record = plant(rows=500)
    record = {
        "time": record["time"],
        "p": record["stress"] * 2,
        "temperature": record["temperature"],
    }
    case = creep(tmp_path, record, changes) | {"at": ["499 h"], "variables": variables}
    own = case["loading"]["history"]["columns"]
    case["loading"]["history"]["columns"] = {k: v for k, v in (own | columns).items() if v}
    return case


STEAM = {"column": "temperature", "unit": "degC"}


@pytest.mark.verify_after(3)
@pytest.mark.parametrize(
    ("columns", "variables", "drop"),
    [
        ({"stress": {"formula": "p * 5"}}, {}, 0),
        ({"stress": {"formula": "p * D / (2 * wall)"}}, {"D": "0.3 m", "wall": "30 mm"}, 0),
        ({"stress": {"formula": "2 * half"}, "half": {"formula": "p * 2.5"}}, {}, 0),
        ({"stress": {"formula": "p / 2", "unit": "MPa"}, "p": None}, {}, 0),
        *(
            (
                {"stress": {"formula": "p * 5"}, "steam": STEAM, "temperature": {"formula": text}},
                variables,
                drop,
            )
            for text, variables, drop in [
                ("steam - 20 K", {}, 20),
                ("steam - drop", {"drop": "20 degC"}, 20),
                ("steam - 36 delta_degF", {}, 20),
                ("(steam + steam) / 2", {}, 0),
            ]
        ),
    ],
)
def test_a_column_may_be_a_formula(tmp_path, columns, variables, drop):
    record = plant(rows=500)
    record["temperature"] += 273.15 - drop
    case = formulas(tmp_path, columns, [("p", 50, "Bad")], **variables)
    assert warnings_of(case) == []
    found = outputs(case, inputs="median")["creep_damage", 499]
    assert found == close(by_rows(larson_miller, record)[-1], 2e-3)


@pytest.mark.parametrize(
    ("stress", "variables", "words"),
    [
        ({"formula": "p * p"}, {}, "has the wrong dimension"),
        ({"formula": "p * k"}, {"k": {"distribution": "normal", "mean": 5, "std": 1}}, "random k"),
        ({"formula": "p * q"}, {}, 'has no column "q"'),
        ({"formula": "(1 MPa)^2 / p"}, {}, "is impossible in rows 2 and 407 to 501"),
        ({"formula": "stress + p"}, {}, "is defined by itself"),
        ({"formula": "p", "column": "p"}, {}, "has both"),
    ],
)
def test_a_bad_formula_of_columns(tmp_path, stress, variables, words):
    assert words in error_of(formulas(tmp_path, {"stress": stress}, **variables))


def test_headers_in_a_formula_have_their_units_checked(tmp_path):
    file = str(saved(tmp_path, "t,p,TC1,TC2\nh,bar,degC,degF\n0,900,300,572\n9,900,300,572\n"))
    columns = {"time": {"column": "t", "unit": "h"}, "stress": {"formula": "p / 10", "unit": "MPa"}}
    for formula, count in [("TC1 + 15", 0), ("(TC2 - 32) / 1.8", 0), ("max(TC1, TC2)", 1)]:
        columns["temperature"] = {"formula": formula, "unit": "degC"}
        loading = {"history": {"file": file, "columns": columns, "repeat": False}}
        assert len(warnings_of(header(loading, "creep_life", at=["9 h"]))) == count
