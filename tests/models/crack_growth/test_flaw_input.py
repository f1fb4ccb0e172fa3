"""Bad input about pipes, secondary stresses and assessments, and what is doubted or remarked."""

import pytest

from support.helpers import analyse, close, errors, load, lognormal, normal, outputs, probabilities
from support.weld_cases import CYCLES, HOLD, PARIS, STEEL, weld, without

PLATE = {"type": "plate_surface_crack", "thickness": "20 mm", "width": "400 mm"}
PLATE |= {"depth": "4 mm", "half_length": "20 mm"}
STRESS = {"type": "cycles", "ratio": 0, "membrane": "100 MPa"}
EMBEDDED = {"type": "pipe_embedded_flaw", "depth": None, "half_height": "3 mm", "ligament": "4 mm"}
MASTER = {"type": "master_curve", "reference_temperature": "0 degC"}
COMPONENT = {"type": "pipe", "outer_diameter": "420 mm", "thickness": "20 mm"}
CUSTOM = {"type": "custom", "depth": "1 mm", "limit": "9 mm"}
CUSTOM["K"] = {"formula": "membrane * sqrt(depth)"}
PROCESS = {"along": "crack_length", "log_std": 0.3, "correlation_length": "1 mm"}
CREEP = {
    "creep_growth": {"type": "nsw", "ductility": "20 %", "constraint": "plane_strain"},
    "creep_strain": {"type": "norton", "A": 1e-18, "m": 5, "units": {"stress": "MPa", "time": "h"}},
}


def sized(**keys):
    return weld(geometry=keys)


def residual(profile):
    return sized(residual_stress=profile)


BAD = {
    "geometry.half_length makes the crack longer than the circumference": sized(
        half_length="0.7 m"
    ),
    "geometry.half_length_ratio makes the crack longer": sized(
        half_length=None, half_length_ratio=200
    ),
    "geometry.depth puts the crack through": sized(depth="20 mm"),
    "geometry.thickness is not less than the radius": sized(thickness="300 mm"),
    'geometry lacks "thickness"': sized(thickness=None),
    'geometry lacks "outer_diameter"': sized(outer_diameter=None),
    "geometry.half_length is too long": sized(
        type="pipe_through_crack", depth=None, surface=None, half_length="400 mm"
    ),
    "geometry.ligament is not the nearer one": sized(**EMBEDDED | {"ligament": "12 mm"}),
    "geometry.half_height puts the flaw through": sized(**EMBEDDED | {"half_height": "9 mm"}),
    "geometry.residual_stress.table does not span the wall": residual(
        {"table": [["0 mm", "1 MPa"], ["15 mm", "2 MPa"]]}
    ),
    "geometry.residual_stress.table.1 does not rise": residual({"table": [[0, "1 MPa"]] * 2}),
    "geometry.residual_stress must be one stress or a profile": residual(["1 MPa", "2 MPa"]),
    "geometry.residual_stress is not a stress": residual("as_welded"),
    "loading.blocks.0.secondary_stress.table does not span": weld(
        CYCLES | {"secondary_stress": {"table": [[0.1, "1 MPa"], [1, "2 MPa"]]}}
    ),
    "material.ultimate_strength is below the yield": weld(
        material={"ultimate_strength": "250 MPa"}
    ),
    'material lacks "yield_strength"': weld(material={"yield_strength": None}),
    'material lacks "ultimate_strength"': weld(material={"ultimate_strength": None}),
    'material lacks "fracture_toughness"': weld(material={"fracture_toughness": None}),
    'material lacks "elastic_modulus"': weld(material={"elastic_modulus": None}),
    'loading.blocks.0 lacks "temperature"': weld(material={"fracture_toughness": MASTER}),
    'material.fracture_toughness lacks "front_length"': weld(
        STRESS | {"temperature": "20 degC"}, material={"fracture_toughness": MASTER}
    )
    | {"geometry": CUSTOM | {"reference_stress": {"formula": "membrane"}}},
    'geometry lacks "reference_stress"': weld(STRESS) | {"geometry": CUSTOM},
    "loading.blocks.0.moment has the wrong unit": weld(CYCLES | {"moment": "150 kN"}),
    'loading.blocks.0 lacks "ratio"': weld(
        without(CYCLES, "ratio") | {"minimum": {"moment": "0 N*m"}}
    ),
    "loading.blocks.0.ratio is impossible": weld(CYCLES | {"ratio": 1}),
    'procedure lacks "closure"': weld(CYCLES | {"minimum": {"moment": "-150 kN*m"}}),
    "loading.blocks.0.moment does not apply": weld(STRESS | {"moment": "1 N*m"})
    | {"geometry": PLATE},
    "loading.steady.moment does not apply": weld(STRESS, loading={"steady": {"moment": "1 N*m"}})
    | {"geometry": PLATE},
    "geometry is another pipe than the component": weld(
        component=COMPONENT | {"thickness": "22 mm"}
    ),
    "component.type cannot be sphere": weld(component=COMPONENT | {"type": "sphere"}),
    "procedure.plastic_zone_factor does not go with assessment": weld(STRESS)
    | {"geometry": {"type": "edge_crack", "width": "50 mm", "depth": "2 mm"}}
    | {"procedure": {"assessment": "option_1", "plastic_zone_factor": 0.5}},
    "material.fatigue_growth.process.along does not apply": weld(
        material={"fatigue_growth": PARIS | {"process": PROCESS}}
    ),
}


@pytest.mark.parametrize("headline", BAD)
def test_bad_input_names_its_field(headline):
    (error,) = errors(BAD[headline])
    assert error.headline.startswith(headline)


def test_a_tensile_strength_is_checked_at_each_tabulated_temperature():
    rows = [{"temperature": f"{t} degC", "value": f"{s} MPa"} for t, s in [(20, 480), (600, 250)]]
    case = weld(
        material={"ultimate_strength": {"by_temperature": rows}}, loading={"temperature": "20 degC"}
    )
    assert "250 MPa at 600 degC" in errors(case)[0].cause


def doubts(case):
    """The notes of the rows that are marked, in a run at median inputs."""
    rows = analyse(case, "deterministic", inputs="median")["tables"]["outputs"]
    return " ".join({row["note"] for row in rows if row["status"] != "ok"})


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (weld(HOLD, geometry={"thickness": "45 mm"}), "Ri/t < 5"),
        (weld(HOLD, geometry={"half_length": "100 mm"}), "a/c < 1/16"),
        (weld(HOLD, geometry={"half_length": "3 mm"}), "a/c > 1"),
        (weld(HOLD, geometry={"thickness": "8 mm"}), "R/t > 20, through the wall"),
        (
            weld({"type": "hold", "pressure": "3 MPa"}, geometry={"residual_stress": "1500 MPa"}),
            "χ > 4",
        ),
        (
            weld(HOLD | {"temperature": "80 degC"}, material={"fracture_toughness": MASTER}),
            "over 50 K above the Master Curve",
        ),
        (weld(HOLD, geometry={"depth": "18 mm"}), "beyond the end of its solution"),
        (weld(HOLD, material={"elastic_modulus": "30 ksi"}), "elastic_modulus is implausible"),
        (weld(HOLD | {"temperature": "500 degC"}, at=["1 yr"]), "steel may creep there"),
    ],
)
def test_a_solution_beyond_its_range_is_reported(case, words):
    assert words in doubts(case)


@pytest.mark.parametrize(
    "case",
    [
        weld(HOLD),
        weld(HOLD | {"temperature": "500 degC"}),
        weld(
            HOLD | {"temperature": "300 degC"},
            material={"fracture_toughness": MASTER | {"ductile_cap": "200 MPa*m^0.5"}},
        ),
        weld(HOLD, geometry={"depth": "16 mm", "half_length": "26.71 mm"}),
        weld(HOLD, geometry={"outer_diameter": None, "thickness": None}, component=COMPONENT),
    ],
)
def test_a_flaw_within_every_range_has_no_warning(case):
    assert doubts(case) == ""


@pytest.mark.verify
def test_an_unrelaxed_secondary_stress_is_doubted_only_where_it_adds_to_creep_growth():
    def is_doubted(geometry=None, block=None, material=None, **loading):
        held = HOLD | {"duration": "1000 h"} | (block or {})
        case = weld(held, geometry=geometry, material=CREEP | (material or {}), loading=loading)
        return "has not relaxed" in doubts(case)

    by_k = {"type": "k_power", "D": 1e-9, "n": 3, "units": {"rate": "mm/h", "K": "MPa*m^0.5"}}
    assert is_doubted()
    assert is_doubted(
        {"residual_stress": None}, {"secondary_stress": "80 MPa"}, prior_service="1e7 h"
    )
    assert is_doubted({"residual_stress": normal("0 MPa", "100 MPa")})
    assert not is_doubted(prior_service="1e7 h")
    assert not is_doubted({"residual_stress": "-100 MPa"})
    assert not is_doubted({"residual_stress": "0.5 MPa"})
    assert not is_doubted(material={"creep_growth": by_k})


@pytest.mark.verify
def test_a_probability_is_marked_only_if_many_of_its_failures_are_beyond_a_range():
    """The crack is out of range in 1% of the parts. A low toughness fails just those."""

    def status(toughness):
        geometry = {"half_length": lognormal(3.0, 0.5, "mm"), "residual_stress": None}
        case = weld(HOLD, geometry=geometry, material={"fracture_toughness": toughness})
        (row,) = probabilities(case, "integration", limit_states=["leak"])
        return row["status"]

    assert status("18.5 MPa*m^0.5") == "ok"
    assert status("20.6 MPa*m^0.5") == "warning"


def test_a_break_is_doubted_without_a_toughness_and_a_strength():
    growth = {"fatigue_growth": PARIS | {"C": lognormal(-17.9, 0.4)}}
    case = weld(material=dict.fromkeys(STEEL) | growth, at=[40_000]) | {"procedure": {}}
    leak, broken = probabilities(case, "integration", limit_states=["leak", "break"])
    assert (leak["status"], broken["status"], broken["upper"]) == ("ok", "warning", None)


def test_thermal_cycles_at_a_steady_pressure_may_have_a_ratio_of_one():
    """A uniform secondary stress gives the same K as a membrane stress does."""
    swing = {"ratio": 1, "secondary_stress": "80 MPa", "minimum": {"secondary_stress": "0 MPa"}}
    cases = (weld(block, at=[1e5]) for block in (CYCLES | swing, STRESS | {"membrane": "80 MPa"}))
    thermal, primary = (outputs(case)["depth", 1e5] for case in cases)
    assert thermal == close(primary, 1e-6)
    assert thermal > 5


def test_only_a_long_crack_is_said_not_to_leak_first():
    def notes(**geometry):
        return " ".join(analyse(weld(HOLD, geometry=geometry), "deterministic")["notes"])

    assert "cannot leak first" in notes(type="pipe_long_crack", half_length=None)
    assert "cannot leak first" not in notes()


def test_a_flaw_that_already_counts_as_a_leak_has_no_reserve():
    assert outputs(weld(HOLD, geometry={"depth": "18 mm"}))["reserve_factor", None] == 0


def test_all_the_outputs_of_a_flaw_that_does_not_grow_are_for_its_worst_load():
    found = outputs(weld(HOLD, HOLD | {"pressure": "1 MPa"}))
    assert found["reference_stress", None] == close(0.4341 * 300, 1e-3)
    assert found["k_deepest", None] == close(17.39 + 16.82, 1e-3)


def test_a_whole_length_is_traced_to_the_half_length():
    (error,) = errors(sized(half_length=None, length="40 mm"))
    assert error.fix == 'give half of it, as "half_length".'


def test_a_reading_at_age_zero_is_doubted_where_it_would_rule_out_failure_today():
    reading = {"output": "depth", "at": "0 h", "measured": "9 mm", "error": {"std": "1 mm"}}
    case = weld(
        HOLD, geometry={"depth": lognormal(2, 0.3, "mm")}, at=["1 h"], inspections=[reading]
    )
    (row,) = probabilities(case, "monte_carlo", samples=500, seed=1, limit_states=["leak"])
    assert "rules out a failure today" in row["note"]


def test_a_through_crack_without_a_toughness_is_doubted_under_both_names_of_its_break():
    geometry = {"type": "pipe_through_crack", "depth": None, "surface": None}
    case = weld(
        geometry=geometry | {"residual_stress": None},
        material={"fracture_toughness": None},
        at=[100],
    )
    rows = probabilities(without(case, "procedure"), "auto", limit_states=["failure", "break"])
    assert [("lacks a toughness" in row["note"], row["upper"]) for row in rows] == [
        (True, None)
    ] * 2


@pytest.mark.parametrize(("pressure", "differs"), [("15 MPa", False), ("19 MPa", True)])
def test_notes_say_when_a_leak_counts_and_which_load_an_output_is_for(pressure, differs):
    case = load(weld(CYCLES | {"count": 100}, CYCLES | {"pressure": pressure}))
    kinds = {each.note.code.key: each.note.code.kind for each in case.caveats}
    assert kinds["leak_criterion"] == "assumption"
    assert kinds.get("loads_of_outputs") == ("explanation" if differs else None)
