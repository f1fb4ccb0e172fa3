"""Bhattacharya and Ellingwood (1998), appendix A."""

from support.helpers import outputs, shipped
from verification.comparison import Row, Source, recomputed, relative

SOURCE = Source(
    "Edge and centre cracks",
    "The same report, appendix A, which gives these lives only within a plotted total. The case is "
    "`cases/edge_crack.yaml`.",
)
EDGE = {"type": "edge_crack", "width": "6.35 mm", "depth": "0.027139 mm"}
NARROW = {"type": "centre_crack", "width": "12.7 mm", "half_length": "0.027139 mm"}
WIDE = {"type": "centre_crack", "width": "76 mm", "half_length": "1 mm"}


@SOURCE.table(
    "Lives with crack-tip plasticity", ["Cycles, z = 1", "z = 0.5", "z = 0", "Final mm, z = 1"]
)
def lives():
    """z is the `plastic_zone_factor`. The law is for a ratio of −1, so the last crack also tests
    the Walker correction. Its reference uses a corrected constant that was rounded, and is 0.18%
    higher than that of the case."""
    for label, geometry, stress, ratio, figures in [
        ("Edge, ±600 MPa", EDGE, 600, -1, "96188 145145 201305 0.66478"),
        ("Edge, ±900 MPa", EDGE, 900, -1, "3114.2 22898 53831 0.095874"),
        ("Centre, ±700 MPa", NARROW, 700, -1, "90740 137276 190646 1.6057"),
        ("Wide centre, 40 to 400 MPa", WIDE, 400, 0.1, "94059 107008 120723 12.738"),
    ]:
        case = shipped("edge_crack", geometry=geometry)
        case["material"]["fatigue_growth"]["walker_exponent"] = 0.42
        block = {"type": "cycles", "membrane": f"{stress} MPa", "ratio": ratio}
        case["loading"]["blocks"] = [block]
        found = [
            outputs(case | {"procedure": {"closure": "none", "plastic_zone_factor": z}})
            for z in (1, 0.5, 0)
        ]
        final = [value for (name, _), value in found[0].items() if "final" in name]
        lives = [each["life", None] for each in found]
        yield Row(label, lives + final, recomputed(figures, relative(0.002)))
