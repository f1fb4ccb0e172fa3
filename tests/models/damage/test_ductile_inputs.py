"""How a ductile_damage case is read."""

from support.helpers import close, errors, outputs


def steel(**material):
    material = {"library": "sae_1035", "critical_damage": 0.2} | material
    return {"format": 1, "model": "ductile_damage", "material": material, "at": [0.1]}


def test_equation_4_40_may_lose_its_last_zero():
    slope = 1 / ((1 + 1 / 3.4) * 0.75 * 1200 / 871)
    assert outputs(steel(equation=4.4))["damage", 0.1] == close(0.1 * slope, 1e-12)


def test_fracture_before_any_damage_is_refused():
    case = steel(threshold_strain=0.02, critical_damage={"type": "at_fracture", "strain": 0.01})
    assert "not above threshold_strain" in str(errors(case))
