"""Cases of the damage mechanics models, with the materials of their report."""

from support.helpers import shipped


def with_material(name, drop=(), **changes):
    case = shipped(name)
    case["material"] = {k: v for k, v in (case["material"] | changes).items() if k not in drop}
    return case


def creep(material, stress, temperature=None, **more):
    block = {"type": "hold", "stress": stress} | (
        {"temperature": temperature} if temperature else {}
    )
    return {
        "format": 1,
        "model": "creep_damage",
        "material": material,
        "loading": {"blocks": [block]},
    } | more


PLASTIC = {"initial_damage": {"type": "plastic_loading"}}


def noisy_a36(size, calculus="stratonovich"):
    noise = {"intensity": f"{size} ksi*h^0.5", "calculus": calculus, "interval": "12 h"}
    material = {"library": "a36_harmathy", "critical_damage": 0.5, "noise": noise}
    return creep(material, "12 ksi", "1000 degF", at=["996 h"])


def noisy_316(calculus="stratonovich", **changes):
    noise = {"intensity": "300 MPa*h^0.5", "calculus": calculus}
    return with_material("creep_damage", noise=noise, **changes) | {"at": ["840 h"]}


def fatigue(library, critical, *blocks, **material):
    return {
        "format": 1,
        "model": "fatigue_damage",
        "material": {"library": library, "critical_damage": critical} | material,
        "loading": {"blocks": [{"type": "cycles"} | block for block in blocks]},
    }


def a106(amplitude, size=None):
    noise = {"noise": {"intensity": f"{size} MPa"}} if size else {}
    return fatigue("a106_b_288c", 0.25, {"strain_range": 2 * amplitude}, **noise)


def stresses(high, low, **more):
    return {"max_stress": f"{high} MPa", "min_stress": f"{low} MPa"} | more
