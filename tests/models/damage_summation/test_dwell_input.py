"""What a case with a dwell is refused for, and what it is warned of."""

import pytest

from support.dwell_oracle import (
    POWER_LAW_LIFE,
    TABLE_LIFE,
    Cycle,
    dwell_block,
    dwell_case,
    norton,
)
from support.helpers import analyse, close, errors, normal, shipped

BY_TIME = {"creep_life": TABLE_LIFE}
BLOCK = "loading.blocks.0"
SHELVES = shipped("dwell_cycle")["material"]["creep_ductility"]
BASQUIN = {"type": "basquin", "strength_coefficient": "700 MPa", "b": -0.1}
HOLD = {"type": "hold", "stress": "100 MPa", "duration": "1 h"}
NO_DWELL = dict.fromkeys(["dwell", "elastic_follow_up", "primary_stress"])


def table(*stresses):
    levels = [{"stress": f"{s} MPa", "life": f"{1e5 * (s / 100) ** -7} h"} for s in stresses]
    return {"creep_life": {"type": "table", "levels": levels}}


def by_temperature(cold, hot):
    rows = [{"temperature": "800 K", "value": cold}, {"temperature": "900 K", "value": hot}]
    return {"by_temperature": rows}


HOT_CURVE = {"cyclic_hardening": {"H": by_temperature("900 MPa", "700 MPa"), "M": 5}}
HOT_RATE = {"creep_strain": norton(by_temperature(1e-24, 1e-22), 8)}


@pytest.mark.parametrize(
    ("case", "headline"),
    [
        (dwell_case(None, {"creep_strain": None}), 'material lacks "creep_strain"'),
        (dwell_case(None, BY_TIME | {"creep_strain": None}), 'material lacks "creep_strain"'),
        (dwell_case(None, {"creep_ductility": None}), 'material lacks "creep_ductility"'),
        (dwell_case(procedure={}), 'material lacks "creep_life"'),
        (dwell_case(None, {"cyclic_hardening": None}), 'material lacks "cyclic_hardening"'),
        (dwell_case(None, {"elastic_modulus": None}), 'material lacks "elastic_modulus"'),
        (dwell_case(None, {"fatigue_life": None}), 'material lacks "fatigue_life"'),
        (dwell_case(None, {"envelope": None}), 'material lacks "envelope"'),
        (dwell_case({"elastic_stress_range": None}), f'{BLOCK} lacks "elastic_stress_range"'),
        (dwell_case({"count": None}), f'{BLOCK} lacks "count"'),
        (dwell_case(None, HOT_CURVE), f'{BLOCK} lacks "temperature"'),
        (dwell_case(None, HOT_RATE), f'{BLOCK} lacks "temperature"'),
        (dwell_case({"temperature": "950 K"}, HOT_CURVE), f"{BLOCK}.temperature is above"),
        (dwell_case({"temperature": "750 K"}, HOT_RATE), f"{BLOCK}.temperature is below"),
        (dwell_case({"strain_range": "1 %"}), f"{BLOCK}.strain_range is one too many"),
        (dwell_case({"dwell": None}), f"{BLOCK}.elastic_follow_up does not apply"),
        (dwell_case({"elastic_follow_up": 0.5}), f"{BLOCK}.elastic_follow_up is impossible"),
        (dwell_case({"dwell": 500}), f"{BLOCK}.dwell has no unit"),
        (dwell_case({"count": 2}), "loading.period is shorter than its holds and dwells"),
        (dwell_case({"duration": "100 h"}), f"{BLOCK}.duration is shorter than the dwells"),
        (
            dwell_case(loading={"period": "500 h", "blocks": [dwell_block(), HOLD]}),
            "loading.period is shorter than its holds and dwells",
        ),
        (
            dwell_case(loading={"blocks": [dwell_block(count=None, dwell="0 h")]}),
            f"{BLOCK}.dwell is zero",
        ),
        (
            dwell_case(None, {"fatigue_life": BASQUIN}),
            f"{BLOCK}.elastic_stress_range does not apply",
        ),
        (
            dwell_case(None, {"creep_strain": norton(1e-23, 8, phi=0.5)}),
            "material.creep_strain.phi is not 1",
        ),
        (
            dwell_case(None, BY_TIME | {"creep_strain": norton(1e-23, 8, phi=0.5)}),
            "material.creep_strain.phi is not 1",
        ),
        (
            dwell_case(None, {"creep_ductility": SHELVES | {"upper_shelf": "2 %"}}),
            "material.creep_ductility.upper_shelf is below lower_shelf",
        ),
        (dwell_case(None, table(150, 300)), f"{BLOCK}.dwell ends at a stress that is below 150"),
        (dwell_case(None, table(100, 150)), f"{BLOCK}.dwell starts at a stress that is above 150"),
    ],
)
def test_bad_input_gets_one_error_that_names_its_field(case, headline):
    assert [error.headline[: len(headline)] for error in errors(case)] == [headline]


def test_a_random_dwell_cannot_come_before_a_record_that_is_followed(tmp_path):
    (tmp_path / "day.csv").write_text("t,s,e\n0,80,0\n24,90,0.001\n")
    columns = {"time": {"column": "t", "unit": "h"}, "stress": {"column": "s", "unit": "MPa"}}
    columns["strain"] = {"column": "e", "unit": "%"}
    history = {"file": str(tmp_path / "day.csv"), "repeat": False, "columns": columns}
    past = {"blocks": [dwell_block(dwell=normal("500 h", "5 h"))]}
    (error,) = errors(dwell_case(loading={"past": past, "future": {"history": history}}))
    assert error.headline == "loading.past.blocks.0.dwell cannot be random"


def first_row(case):
    return analyse(case, "deterministic")["tables"]["outputs"][0]


@pytest.mark.parametrize(("elastic_range", "status"), [(209, "warning"), (210, "ok")])
def test_a_dwell_in_a_nearly_elastic_loop_is_a_warning(elastic_range, status):
    cycle = Cycle(elastic_range=elastic_range)
    assert (cycle.strain_range < 1.05 * cycle.stress_range / 150e3) == (status == "warning")
    block = {"elastic_stress_range": f"{elastic_range} MPa"}
    row = first_row(dwell_case(block))
    assert (row["status"], row["value"]) == (status, close(cycle.solve().exhaustion, 1e-9))
    assert ("within 5% of elastic" in row["note"]) == (status == "warning")
    assert first_row(dwell_case(block | NO_DWELL))["status"] == "ok"


def formula(text):
    return {"creep_life": POWER_LAW_LIFE | {"formula": text}}


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (dwell_case({"mean_stress": "-300 MPa"}), "leaves the whole loop in compression"),
        (dwell_case(None, {"creep_ductility": 5}), "creep_ductility is 200 % or more"),
        (dwell_case({"elastic_stress_range": "5 GPa"}), "a strain range that is above 10 %"),
        (
            dwell_case(None, formula("1e3 if stress > 150 else 1e5")),
            "through a jump or a sharp bend",
        ),
        (dwell_case(None, formula("1e5 - 10 * (stress - 150)^2")), "more life at more load"),
        (
            dwell_case(
                locations={"scatter": "shared", "list": [{"name": "a", "strain_factor": 2}]}
            ),
            "is not scaled by strain_factor, at a",
        ),
    ],
)
def test_what_casts_doubt_on_the_result(case, words):
    row = first_row(case)
    assert row["status"] == "warning"
    assert words in row["note"]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (dwell_case(), "was not compared with creep-fatigue tests"),
        (dwell_case({"mean_stress": "20 MPa"}), "is not allowed for in the fatigue life"),
        (dwell_case({"temperature": "850 K"}), "must be those for the loading's temperature"),
        (dwell_case({"elastic_follow_up": None}), "has no follow-up"),
        (dwell_case({"triaxiality": 0.1}), "triaxiality is taken as 0.333"),
        (dwell_case({"triaxiality": 0.6}, BY_TIME), "triaxiality is not used"),
        (
            dwell_case(None, BY_TIME, procedure={"creep_damage": "ductility_exhaustion"}),
            "creep_life is not used by ductility exhaustion",
        ),
    ],
)
def test_what_is_stated_without_marking_the_result(case, words):
    analysis = analyse(case, "deterministic")
    assert analysis["status"] == "ok"
    assert sum(words in note for note in analysis["notes"]) == 1
