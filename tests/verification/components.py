"""Pipes and headers under pressure and heat, and a tube that thins."""

import numpy as np

from support.component_oracle import DAY, Header, header_case, history
from support.helpers import outputs, probabilities, shipped
from verification.comparison import DIGIT, Row, Source, computed, ok, recomputed, relative

SOURCE = Source(
    "Components",
    "The constants of these cases are illustrative, and **no value here is published**. "
    "[Components](explanations/components.md#sources) says what each formula rests on.",
)


@SOURCE.table("A header's branch corner", ["Recurring day", "One day"])
def header():
    """`cases/header_plant.yaml`. The last line of each is from finite volumes."""
    loadings = history(DAY, repeat=True), history(DAY, repeat=False)
    found = [outputs(header_case(each, at=["24 h"]), inputs="median") for each in loadings]
    volumes = [Header().along(DAY, recurs=recurs)[3] for recurs in (True, False)]
    for label, name, worst, figures in [
        ("Lowest stress, MPa", "min_stress", np.min, "-68.305 -68.724"),
        ("Highest stress, MPa", "max_stress", np.max, "283.541 283.541"),
    ]:
        direct = computed([worst(each) for each in volumes], relative(2e-4), ".6g")
        yield Row(label, [each[name, None] for each in found], recomputed(figures, DIGIT), direct)
    damages = np.array([Header().damages(DAY, recurs=recurs) for recurs in (True, False)])
    for kind, direct in zip(("creep", "fatigue"), damages.T, strict=True):
        ours = [each[f"{kind}_damage", 24] for each in found]
        yield Row(f"{kind.capitalize()} damage in a day", ours, computed(direct, relative(3e-4)))


@SOURCE.table("A tube that thins", ["Outside", "Inside", "Both alike"])
def thinning():
    """`cases/thinning_tube.yaml`, by the surface that is lost. The last has a closed form."""
    losses = [{"outside": "1e-5 mm/h"}, {"inside": "1e-5 mm/h"}]
    losses.append({"inside": "0.5e-5 mm/h", "outside": "0.5e-5 mm/h"})
    case = shipped("thinning_tube")
    cases = (case | {"component": case["component"] | {"wall_loss": each}} for each in losses)
    lives = [outputs(each, inputs="median")["life", None] for each in cases]
    yield Row("Median life, h", lives, recomputed("112633.98 101858.64 106874.45", DIGIT))


@SOURCE.table("Their probabilities", ["First age", "Second age"], slow=True)
def risks():
    """At the two ages of each case."""
    for label, case, figures, share in [
        ("Header", header_case(), "3.725e-5 2.3095e-2", 5e-3),
        ("Tube", shipped("thinning_tube"), "2.70691e-4 1.45228e-2", 1e-5),
    ]:
        yield Row(
            label, ok(probabilities(case, "auto", seed=1)), recomputed(figures, relative(share))
        )
