"""When a steel of the library is warned of, under blocks, records, locations and a crack."""

import math

import pytest
import yaml

from cfcli.study.registry import starter

from support.helpers import analyse, assert_bounded, close, errors, load, outputs, probabilities
from support.steel_cases import RUPTURE, cycles, exact_pf, hold, median_life, steel_case

SERVICE = hold(100, 580, 100)
LIFE = median_life("grade_91", 100, 580)


def warnings(case):
    """What is out of range. The rows of probabilities are marked if anything is, and only then."""
    found = [each.headline for each in load(case).warnings]
    rows = probabilities(case, "auto", seed=1)
    assert any("out_of_range" in (row["note_codes"] or "") for row in rows) == bool(found), rows
    return " | ".join(found)


def recorded(tmp_path, steel, rows, roles=("time", "stress", "temperature"), **material):
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in [roles, *rows]))
    units = {"time": "h", "stress": "MPa", "temperature": "degC", "strain": "%"}
    columns = {role: {"column": role, "unit": units[role]} for role in roles}
    history = {"file": str(path), "repeat": True, "gaps": "interpolate", "columns": columns}
    return steel_case(steel, **material) | {"loading": {"history": history}}


def steps(*holds):
    """Rows for holds of (stress, temperature, hours), with a change of a second between them."""
    start = 0.0
    for stress, celsius, hours in holds:
        yield from [(start, stress, celsius), (start + hours - 1 / 3600, stress, celsius)]
        start += hours
    yield start, *holds[0][:2]


CREEP_LOADINGS = [
    ([(30, 580, 100)], "below 36 MPa"),
    ([(0.01, 20, 100)], "below 500 degC"),
    ([(300, 520, 100)], "above 289 MPa"),
    ([(200, 480, 100)], "below 500 degC"),
    ([(40, 680, 100)], "above 670 degC"),
    ([(100, 580, 100), (40, 690, 1)], "above 670 degC"),
    ([(100, 580, 100), (100, 20, 100)], ""),
    ([(100, 580, 100), (0, 5, 100)], ""),
    ([(100, 580, 100), (2, 580, 100)], ""),
    ([(100, 580, 100), (320, 20, 1)], ""),
    # The cubic gives the second hold 0.02% of the damage, but a cautious extension 63%.
    ([(40, 640, 10), (12, 640, 1500)], "below 36 MPa"),
]


@pytest.mark.parametrize(("holds", "words"), CREEP_LOADINGS)
def test_a_hold_is_warned_of_if_it_matters(holds, words):
    period = sum(each[2] for each in holds)
    said = warnings(steel_case("grade_91", *(hold(*each) for each in holds), period=period))
    assert words in said if words else not said


@pytest.mark.parametrize(("holds", "words"), CREEP_LOADINGS)
def test_a_stretch_of_a_record_is_warned_of_if_it_matters(tmp_path, holds, words):
    said = warnings(recorded(tmp_path, "grade_91", steps(*holds)))
    assert words in said if words else not said


@pytest.mark.verify
def test_many_small_blocks_below_the_range_are_judged_together():
    blocks = [hold(30 + i / 100, 650, 1) for i in range(150)]
    assert warnings(steel_case("grade_91", *blocks, period=150)).count("below 36 MPa") == 1


def test_a_later_overload_does_not_hide_a_long_service_below_the_range():
    case = steel_case("grade_91", hold(30, 650, 1e5), hold(250, 650, 1e5), at="50000 h")
    assert "blocks.0.stress is below 36 MPa" in warnings(case)


def test_the_range_is_that_of_the_stress_over_the_strength_factor():
    weld = {"creep_life": {"strength_factor": 0.8}}
    assert not warnings(steel_case("grade_91", hold(30, 650), **weld))
    assert "over strength_factor is above" in warnings(
        steel_case("grade_91", hold(250, 500), **weld)
    )


def test_a_random_stress_is_warned_of_for_its_tail_only_where_that_fails():
    def case(median):
        stress = {"distribution": "lognormal", "median": f"{median} MPa", "log_std": 0.1}
        return steel_case("grade_91", hold(1, 510) | {"stress": stress}, at="10000 h")

    assert probabilities(case(55), "auto", seed=1)[0]["status"] == "ok"
    assert "above 289 MPa" in probabilities(case(220), "auto", seed=1)[0]["note"]


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ([cycles(2.5, 600, 1)], "above 2 %"),
        ([cycles(0.5, 720, 1)], "above 705 degC"),
        ([cycles(0.1, 600, 1)], "below the lowest strain range"),
        ([cycles(0.5, 20, 1)], ""),
        ([cycles(0.5, 600, 1), cycles(0.02, 600, 1000)], ""),
        ([hold(100, 600, 100), cycles(0.1, 600, 1)], ""),
        ([hold(100, 300, 100), cycles(0.5, 300, 1)], ""),
    ],
)
def test_cycles_are_warned_of_if_they_matter(blocks, words):
    said = warnings(steel_case("ss_316h", *blocks, period=100))
    assert words in said if words else not said


@pytest.mark.parametrize(
    ("holds", "words"),
    [
        ([(20, 600, 100)], "below 36 MPa, where the range of the creep rate"),
        ([(100, 660, 100)], "above 650 degC, where the range of the creep rate"),
        ([(100, 600, 100), (2, 600, 100), (100, 20, 100)], ""),
    ],
)
def test_ductility_exhaustion_has_the_ranges_of_the_creep_rate(holds, words):
    ductility = {"distribution": "lognormal", "median": "10 %", "log_std": 0.5}
    case = steel_case("grade_91", *(hold(*h) for h in holds), period=300, creep_ductility=ductility)
    said = warnings(case | {"procedure": {"creep_damage": "ductility_exhaustion"}})
    assert words in said if words else not said


def test_a_little_fatigue_matters_by_the_envelope():
    """Beside this creep the cycles do 0.3% of the damage, but the envelope counts it 19 times."""
    blocks = hold(206, 700, 1000), cycles(0.19, 700, 3400)
    assert "below the lowest" in warnings(steel_case("alloy_740h", *blocks, period=1000))
    linear = steel_case("alloy_740h", *blocks, period=1000, envelope={"type": "linear"})
    assert not warnings(linear)


def test_a_record_of_stress_alone_gives_its_creep_and_says_that_fatigue_is_left_out(tmp_path):
    case = recorded(tmp_path, "ss_316h", steps((100, 600, 100), (0, 10, 100)))
    result = analyse(case, "integration")
    truth = exact_pf("ss_316h", 5e4 * (1 - 1 / 360000) / median_life("ss_316h", 100, 600))
    (row,) = result["tables"]["probability"]
    assert (row["pf"], row["status"]) == (close(truth, 1e-5), "ok")
    assert any(
        "fatigue is not assessed: the library's fatigue_life needs" in note
        for note in result["notes"]
    )
    case["material"]["fatigue_life"] = {"factor": 0.5}
    assert 'lacks "strain"' in errors(case)[0].headline


def test_a_record_of_strain_alone_takes_no_scatter_of_creep(tmp_path):
    rows = [(0, 0, 600), (1, 1.0, 600), (2, 0.99, 600), (3, 1.0, 600), (4, 0, 600)]
    case = recorded(tmp_path, "ss_316h", rows, ("time", "strain", "temperature"))
    assert outputs(case)["life", None] == close(4 * 2016, 3e-4)
    assert (load(case).problem.space.dimension, load(case).warnings) == (0, [])


def test_the_ripples_of_a_record_that_creeps_are_no_concern(tmp_path):
    rows = [(hour, 100, 600, 0.02 * (hour % 2)) for hour in range(21)]
    case = recorded(tmp_path, "ss_316h", rows, ("time", "stress", "temperature", "strain"))
    truth = exact_pf("ss_316h", 1e5 / median_life("ss_316h", 100, 600))
    assert_bounded(probabilities(case, "auto", seed=1)[0], truth, 1e-3)


def test_the_modulus_does_not_refuse_a_record_in_the_cold(tmp_path):
    law = {"type": "coffin_manson", "strength_coefficient": "900 MPa", "b": -0.1}
    law |= {"ductility_coefficient": 0.4, "c": -0.6}
    rows = [(0, 0, -10), (1, 1.0, 5), (2, 0, -10)]
    case = recorded(tmp_path, "grade_91", rows, ("time", "strain", "temperature"), fatigue_life=law)
    reversals = outputs(case)["life", None]  # Each takes an hour.
    assert 900 / 213.4e3 * reversals**-0.1 + 0.4 * reversals**-0.6 == close(0.005, 1e-6)
    assert load(case).warnings == []


@pytest.mark.parametrize("is_recorded", [False, True])
@pytest.mark.parametrize(("past", "words"), [((100, 20), ""), ((30, 650), "below 36 MPa")])
def test_a_past_is_warned_of_only_if_it_does_damage(tmp_path, is_recorded, past, words):
    loading = {"blocks": [hold(*past, 100)], "period": "100 h"}
    if is_recorded:
        loading = recorded(tmp_path, "grade_91", steps((*past, 100)))["loading"]
    case = steel_case("grade_91")
    case["loading"] = {
        "past": loading | {"duration": "20000 h"},
        "future": {"blocks": [hold(100, 580)]},
    }
    assert words in warnings(case) if words else not warnings(case)
    damage = 2e4 / median_life("grade_91", *past) + 8e4 / LIFE
    assert probabilities(case, "auto", seed=1)[0]["pf"] == close(exact_pf("grade_91", damage), 1e-4)


@pytest.mark.verify_after(3)
@pytest.mark.parametrize("is_recorded", [False, True])
@pytest.mark.parametrize(
    ("location", "words"),
    [
        ({"stress_factor": 1.2}, ""),
        ({"stress_factor": 3}, "above 289 MPa"),
        ({"temperature_offset": "100 K"}, "above 670 degC"),
        ({"set": {"material.creep_life.strength_factor": 0.3}}, "above 289 MPa"),
    ],
)
def test_a_location_out_of_range_is_named(tmp_path, is_recorded, location, words):
    case = steel_case("grade_91", SERVICE, hold(10, 20, 100), period=200)
    if is_recorded:
        case = recorded(tmp_path, "grade_91", steps((100, 580, 100), (10, 20, 100)))
    case["locations"] = {"scatter": "shared", "list": [{"name": "run"}, {"name": "tee"} | location]}
    said = warnings(case)
    assert (words in said and "at tee" in said) if words else not said


# crack_growth


def cracked(*blocks, steel="grade_91", without=()):
    case = yaml.safe_load(starter("crack_growth"))
    kept = {"fatigue_growth", "creep_growth"} - set(without)
    case["material"] = {"library": steel} | {key: case["material"][key] for key in kept}
    case["loading"]["blocks"] = list(blocks)
    return case | {"limit_states": {}, "at": ["5 yr"], "analyses": {}}


def crack_hold(stress, celsius):
    block = {"type": "hold", "membrane": f"{stress} MPa", "temperature": f"{celsius} degC"}
    return block | {"duration": "50 h"}


CRACK_CYCLES = {"type": "cycles", "membrane": "80 MPa", "ratio": 0, "count": 1}


def test_a_crack_creeps_as_with_the_constants_written_out():
    case = cracked(crack_hold(80, 600))
    result, ours = analyse(case, "deterministic", inputs="median"), outputs(case, inputs="median")
    assert {"scatter_inferred", "life_beyond_tests"} <= {n["code"] for n in result["note_details"]}
    assert "material.creep_life.factor" in load(case).problem.space.names
    units, (c, coefficients, _) = {"stress": "MPa", "time": "h"}, RUPTURE["grade_91"]
    del case["material"]["library"]
    case["material"] |= {
        "elastic_modulus": "167.9 GPa",
        "creep_strain": {"type": "norton", "A": 2.6869e-25, "m": 9.33087, "units": units},
        "creep_life": {"type": "larson_miller", "C": c, "coefficients": coefficients},
    }
    case["material"]["creep_life"]["units"] = units
    assert ours["depth", 5] > 4.01
    assert math.isfinite(ours["life", None])
    assert ours == close(outputs(case, inputs="median"), 1e-6)


def test_a_crack_under_cycles_takes_nothing_from_the_library():
    case = cracked(CRACK_CYCLES, without=["creep_growth"])
    read = load(case)
    assert not [name for name in read.problem.space.names if "creep" in name]
    assert "creep_rupture" not in read.problem.limit_states
    assert not [each for each in read.caveats if "creep" in each.note.text]
    assert read.warnings == []
    case["locations"] = {"scatter": "independent", "list": [{"name": "a"}, {"name": "b"}]}
    assert not [name for name in load(case).problem.space.names if "creep" in name]


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("holds", "words"),
    [
        ([(80, 600), (80, 10), (3, 600)], ""),
        ([(80, 450)], "below 500 degC, where the range of the creep rate of grade_91 ends"),
        ([(50, 660)], "above 650 degC, where the range of the creep rate of grade_91 ends"),
        ([(20, 600)], "gives a reference stress that is below 36 MPa"),
    ],
)
def test_a_cracks_hold_is_warned_of_if_it_matters(holds, words):
    case = cracked(*(crack_hold(*each) for each in holds))
    said = " | ".join(each.headline for each in load(case).warnings)
    assert words in said if words else not said


@pytest.mark.verify
def test_a_crack_under_a_record_that_goes_cold_is_as_under_its_blocks(tmp_path):
    blocks = cracked(crack_hold(80, 600), crack_hold(80, 10) | {"duration": "25 h"}, CRACK_CYCLES)
    blocks["loading"]["period"] = "100 h"
    case = blocks | {
        "loading": recorded(tmp_path, "", steps((80, 600, 50), (80, 10, 25), (0, 10, 25)))[
            "loading"
        ]
    }
    assert load(case).warnings == []
    depths = [outputs(each, inputs="median")["depth", 5] - 4 for each in (case, blocks)]
    assert depths[0] == close(depths[1], 1e-4)


@pytest.mark.parametrize(
    ("steel", "block", "key"),
    [
        ("grade_91", CRACK_CYCLES, "fatigue_growth"),
        ("grade_91", crack_hold(80, 600), "creep_growth"),
        ("grade_22", crack_hold(80, 540), "creep_strain"),
    ],
)
def test_a_crack_is_told_which_law_the_library_lacks(steel, block, key):
    (error,) = errors(cracked(block, steel=steel, without=[key]))
    assert error.headline == f'material lacks "{key}"'
    assert f"The library's {steel} has none" in error.cause
