"""A cycle whose stress relaxes during its dwell."""

from support.dwell_oracle import POWER_LAW_LIFE, TABLE_LIFE, Cycle, dwell_case
from support.helpers import outputs
from verification.comparison import DIGIT, Row, Source, computed, recomputed, relative

SOURCE = Source(
    "Cycles with a dwell",
    "The [procedure](explanations/dwell.md) is our own simplification, so "
    "**no value here is published**, and "
    "none is measured. They check the arithmetic of `cases/dwell_cycle.yaml`, whose constants are "
    "illustrative. Time fractions take a life of 1e5 h (stress / 100 MPa)⁻⁷.",
)
# By the elastic follow-up and the primary stress in MPa.
VARIANTS = [(1, 0), (3, 0), (3, 130), (3, 200)]


def variant(follow_up, primary, material=None, **block):
    block |= {"elastic_follow_up": follow_up, "primary_stress": f"{primary} MPa"}
    return outputs(dwell_case(block, material))


@SOURCE.table("Relaxation", [f"Z = {z}, σp = {primary} MPa" for z, primary in VARIANTS])
def relaxation():
    """The first recomputed line is from the closed forms, and the second from integration in
    time."""
    exhausted = [variant(*each) for each in VARIANTS]
    direct = [Cycle(follow_up=z, primary=primary).solve() for z, primary in VARIANTS]

    def row(label, ours, figures, name):
        integrated = computed([getattr(each, name) for each in direct], relative(1e-9), ".10g")
        return Row(label, ours, recomputed(figures, DIGIT), integrated)

    ends = [each["block_1.dwell_end_stress", None] for each in exhausted]
    yield row("Stress at the end, MPa", ends, "109.3607 127.3056 130.0000 200.0000", "end_stress")
    strains = [each["block_1.dwell_creep_strain", None] for each in exhausted]
    figures = "5.669388e-4 1.341918e-3 1.346678e-3 1.280000e-2"
    yield row("Creep strain", strains, figures, "creep_strain")
    for label, law in (("a formula", POWER_LAW_LIFE), ("a table", TABLE_LIFE)):
        found = [variant(*each, {"creep_life": law})["creep_damage", 500] for each in VARIANTS]
        figures = "0.03835162 0.08466701 0.08498963 0.64000000"
        yield row(f"Time fraction, by {label}", found, figures, "time_fraction")
    found = [each["creep_damage", 500] for each in exhausted]
    figures = "0.00721261 0.01445985 0.01455506 0.05059644"
    yield row("Ductility exhaustion", found, figures, "exhaustion")


@SOURCE.table("The loop and its life")
def loop_and_life():
    """With Z = 3 and no primary stress."""
    corner = {"type": "bilinear", "creep": 0.3, "fatigue": 0.3}
    found = variant(3, 0, {"creep_life": POWER_LAW_LIFE, "envelope": corner})
    for label, ours, figure in [
        (
            "Stress range by Neuber's rule, MPa",
            found["block_1.local_stress_range", None],
            "388.8030",
        ),
        ("Strain range", found["block_1.local_strain_range", None], "4.286661e-3"),
        ("Cycles to fatigue failure", 1 / found["fatigue_damage", 500], "7293.54"),
        ("Cycles to the corner (0.3, 0.3)", found["life", None] / 500, "11.7665"),
    ]:
        yield Row(label, ours, recomputed(figure, DIGIT))
    uniaxial, constrained = (variant(3, 0, triaxiality=k / 3)["creep_damage", 500] for k in (1, 2))
    label = "Factor on the ductility at a triaxiality of 2/3"
    yield Row(label, uniaxial / constrained, recomputed("0.424428", DIGIT))
    reaching = variant(3, 0, dwell="428.1031 h")["block_1.dwell_end_stress", None]
    yield Row("Stress after 428.1031 h, MPa", reaching, recomputed("130.00000", DIGIT))
