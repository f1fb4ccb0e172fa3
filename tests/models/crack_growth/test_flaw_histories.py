"""Flaws in pipes that grow until they leak and break, against an independent integration."""

from dataclasses import replace

import numpy as np
import pytest

from support import flaw_oracle as oracle
from support.flaw_cases import (
    PARIS,
    WELD_STRESS,
    cycles,
    flawed,
    hold,
    loads,
    polynomial_stress,
    results,
)
from support.flaw_draws import FORMS, LOADINGS, creep_laws, draw
from support.flaw_oracle import PLACES, Block, Flaw, History, Load, Pipe
from support.helpers import close, column, probabilities

SERVICE = Load(pressure=15, moment=150)
WELD = Pipe(residual=oracle.polynomial(WELD_STRESS, 20))
CRACK = Flaw("surface", 4, 20)
ACCURACY = 1e-4  # of sizes and lives, as the manual states it


def girth_weld(*blocks, flaw=CRACK, **more):
    return flawed(WELD, flaw, *blocks, residual=polynomial_stress(WELD_STRESS), **more)


def assert_same_end(found, history, rel=ACCURACY):
    ages = {f"age_at_{name}": history.events[name][0] for name in ("leak", "break")}
    expected = {"life": ages["age_at_leak"]}
    if ages["age_at_leak"] != ages["age_at_break"] or "age_at_leak" in found:
        expected |= ages
    assert {name: found[name] for name in expected} == close(expected, rel)
    size = ("final_depth", history.flaw.a)
    if history.flaw.form == "through":
        size = ("final_half_length", history.flaw.c)
    # In the last tenth of a life only the age is that accurate.
    assert found[size[0]] == close(size[1], 10 * rel)


def assert_followed(seed, loading, *choices):
    rng = np.random.default_rng(seed)
    drawn = draw(rng, *choices)
    case, blocks, laws = LOADINGS[loading](rng, drawn)
    history = History(drawn.pipe, drawn.flaw, **laws).follow(*blocks)
    if "break" in history.events:
        assert_same_end(results(case), history)
    else:  # A compressive residual stress holds it shut.
        assert results(case)["life"] > history.age


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(("seed", "loading"), list(enumerate(LOADINGS)))
def test_each_kind_of_loading(seed, loading):
    assert_followed(seed, loading, FORMS[seed % 4], PLACES[(seed + seed // 4) % 4])


@pytest.mark.verify
@pytest.mark.parametrize("seed", range(100, 430))
def test_random_flaws_and_loadings(seed):
    assert_followed(seed, list(LOADINGS)[seed % len(LOADINGS)])


def test_the_oracle_gives_the_reference_values_of_the_girth_weld():
    """These come from two other programs. Each row has a, c, Kp, Ks, Lr, Kr and f."""
    events = History(WELD, CRACK).follow(Block(SERVICE, Load())).events
    assert [age for age, _ in events.values()] == close([53625, 72878], 1e-5)
    (_, leaking), (_, breaking) = events.values()
    for flaw, figures in [
        (CRACK, "4 20 17.39 8.783 16.82 11.66 .4341 .2395 .1447 .9533"),
        (leaking, "16 26.71 30.31 31.96 6.778 29.34 .5967 .2529 .4367 .9041"),
        (leaking.forms(20)[1], "20 26.71 0 40.74 0 12.13 .3608 0 .3586 .9681"),
        (breaking, "20 106.0 0 105.2 0 31.84 .5014 0 .9363 .9363"),
    ]:
        lr, ks = WELD.lr(flaw, SERVICE), [*WELD.primary_k(flaw, SERVICE)]
        ks += [*WELD.secondary_k(flaw, SERVICE), lr, *WELD.kr(flaw, SERVICE), WELD.f(lr)]
        expected = list(map(float, figures.split()))
        assert [flaw.a, flaw.c, *ks] == pytest.approx(expected, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(
    ("age", "expected"),
    [
        (53624, {"depth": 16, "k_deepest": 30.31 + 6.778, "k_surface": 31.96 + 29.34}),
        (53624, {"half_length": 26.71, "lr": 0.5967, "kr": 0.4367}),
        (53626, {"depth": 20, "k_surface": 40.74 + 12.13, "lr": 0.3608, "kr": 0.3586}),
        (72877, {"half_length": 106.0, "lr": 0.5014, "kr": 0.9363, "reserve_factor": 1}),
    ],
)
def test_the_girth_weld_on_either_side_of_its_leak_and_at_its_break(age, expected):
    found = results(girth_weld(cycles(SERVICE)), at=age)
    assert {name: found[name] for name in expected} == close(expected, 1e-3)


def test_without_pressure_on_its_faces_the_girth_weld_would_leak_later():
    load = Load(axial_force=15 * np.pi * 190**2, moment=150)
    assert results(girth_weld(cycles(load)))["age_at_leak"] == close(75211, ACCURACY)


def test_other_units_give_the_same_history():
    inch, ksi = 25.4, 6.894757293168361
    ksi_root_inch = ksi * (inch / 1000) ** 0.5
    block = {"type": "cycles", "ratio": 0, "pressure": "150 bar", "moment": "1.5e8 N*mm"}
    case = girth_weld(block)
    case["geometry"] |= {"inner_diameter": "0.38 m", "depth": f"{4 / inch} in"}
    case["geometry"]["residual_stress"] = {"polynomial": [f"{s / ksi} ksi" for s in WELD_STRESS]}
    del case["geometry"]["outer_diameter"]
    law = {"C": 1.65e-8 * ksi_root_inch**3 / inch, "units": {"growth": "in", "K": "ksi*in^0.5"}}
    case["material"]["fatigue_growth"] = PARIS | law
    case["material"]["fracture_toughness"] = f"{150 / ksi_root_inch} ksi*in^0.5"
    found = results(case)
    assert [found["age_at_leak"], found["age_at_break"]] == close([53625, 72878], ACCURACY)


def test_an_embedded_flaw_reaches_the_surface_and_then_the_other_side():
    flaw = Flaw("embedded", 2, 12, centre=5)
    history = History(WELD, flaw).follow(Block(SERVICE, Load()))
    case, (surfaced, before) = girth_weld(cycles(SERVICE), flaw=flaw), history.events["surface"]
    assert before.a == close(4, 1e-9)
    found = results(case, at=float(surfaced * 0.99999))
    assert [found["half_height"], found["half_length"]] == close([4, before.c], 1e-3)
    found = results(case, at=float(surfaced * 1.00001))
    assert [found["depth"], found["half_length"]] == close([9, before.c], 1e-3)
    assert_same_end(found, history)


@pytest.mark.verify
def test_blocks_that_recur_fail_the_crack_in_the_heavy_one():
    """Each period has 3000 light cycles in 900 h, and then 50 heavy ones in 100 h."""
    light, heavy = Load(12, moment=160), Load(20, 4e5, 220)
    blocks = cycles(light, count=3000, duration="900 h"), cycles(heavy, count=50, duration="100 h")
    period = Block(light, Load(), 900, 3000 / 900), Block(heavy, Load(), 100, 0.5)
    history = History(WELD, CRACK).follow(*period * 40)
    assert_same_end(results(girth_weld(*blocks, loading={"period": "1000 h"})), history)


@pytest.mark.parametrize("orientation", ["axial", "circumferential"])
def test_creep_rupture_of_the_ligament_is_a_leak(orientation):
    """The crack hardly grows, so both ages follow from the two reference stresses."""
    pipe, flaw, load = Pipe(orientation), Flaw("surface", 14, 30), Load(10, moment=200)
    material, laws = creep_laws("k_power", 300)
    material["creep_growth"]["D"] = 1e-25
    case = flawed(pipe, flaw, hold(load), material=material, loading={"temperature": "550 degC"})
    lives = [laws["rupture_time"](pipe.collapse_stress(each, load)) for each in flaw.forms(20)]
    found = results(case)
    assert lives[0] < lives[1]
    assert [found["age_at_leak"], found["age_at_break"]] == close(lives, ACCURACY)


def test_a_long_crack_in_a_brittle_pipe_breaks_without_leaking_first():
    pipe, flaw = replace(WELD, toughness=62), Flaw("surface", 6, 90)
    history = History(pipe, flaw).follow(Block(SERVICE, Load()))
    found = results(flawed(pipe, flaw, cycles(SERVICE), residual=polynomial_stress(WELD_STRESS)))
    assert history.events["leak"][1].a < 15
    assert found["leak_to_break"] == 0
    assert_same_end(found, history)


@pytest.mark.verify
def test_the_chances_by_age_under_a_lognormal_rate_of_growth():
    """Each age is inversely proportional to C, and the weld leaks before it breaks at any C."""
    rate = {"distribution": "lognormal", "median": 1.65e-8, "log_std": 0.4}
    case = girth_weld(cycles(SERVICE), material={"fatigue_growth": PARIS | {"C": rate}}, at=[20000])
    rows = probabilities(case, "form", limit_states=["leak", "break"])
    assert column(rows, "beta") == close(np.log(np.array([53625, 72878]) / 20000) / 0.4, 1e-3)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("moment", [300, -150])
def test_the_other_end_of_a_cycle_may_reverse_the_moment_or_be_the_worse_one(moment):
    load, other = Load(10, moment=150), Load(10, moment=moment)
    case = girth_weld(cycles(load, minimum=loads(other)), procedure={"closure": "none"})
    assert_same_end(results(case), History(WELD, CRACK).follow(Block(load, other)))


@pytest.mark.parametrize("flaw", [Flaw("surface", 17, 40), Flaw("embedded", 4.5, 10, centre=5)])
def test_a_flaw_beyond_its_solution_starts_in_the_next_form(flaw):
    history = History(WELD, flaw).follow(Block(SERVICE, Load()))
    assert_same_end(results(girth_weld(cycles(SERVICE), flaw=flaw)), history)


@pytest.mark.parametrize("orientation", ["axial", "circumferential"])
def test_a_tough_pipe_breaks_at_the_end_of_the_solution_for_k(orientation):
    pipe, flaw = Pipe(orientation, toughness=1e4), Flaw("through", 20, 100)
    found = results(flawed(pipe, flaw, cycles(Load(3))))
    assert found["final_half_length"] == close(pipe.longest, 1e-6)
    assert_same_end(found, History(pipe, flaw).follow(Block(Load(3), Load())))


def test_creep_growth_is_doubled_across_the_leak_until_the_first_crack_has_redistributed():
    """Steady creep does not depend on the clock, so doubling it only shortens the time."""
    material, laws = creep_laws("nsw", 300)
    del material["creep_life"]
    events = History(WELD, CRACK, creep=laws["creep"]).follow(Block(SERVICE, held=1)).events
    stress = WELD.reference(CRACK, SERVICE)
    redistribution = stress / 207e3 / (1e-7 * (stress / 150) ** 5)
    found = results(girth_weld(hold(SERVICE), material=material))
    expected = [events["leak"][0] / 2, events["break"][0] - redistribution]
    assert expected[0] < redistribution < expected[1]
    assert [found["age_at_leak"], found["age_at_break"]] == close(expected, ACCURACY)


def test_earlier_creep_damage_counts_against_the_pipe_after_its_leak_too():
    material, laws = creep_laws("nsw", 300)
    history = History(WELD, CRACK, damages=(0.9,) * 3, **laws).follow(Block(SERVICE, held=1))
    case = girth_weld(
        hold(SERVICE),
        material=material,
        loading={"temperature": "500 degC", "prior_creep_damage": 0.9},
        procedure={"double_before_redistribution": False},
    )
    assert history.damages[0] == close(1, 1e-9)
    assert_same_end(results(case), history)
