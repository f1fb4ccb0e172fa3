"""One loading after another, under the models that sum damage."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_bounded,
    close,
    errors,
    lognormal,
    outputs,
    probabilities,
    shipped,
)
from support.record_oracle import (
    DAY,
    bilinear,
    by_quad,
    coffin_manson,
    header,
    header_pf,
    larson_miller,
    only,
    written,
)

YEAR = 8766
BASE_LOAD = {
    "blocks": [{"type": "hold", "stress": "90 MPa", "temperature": "873.15 K", "duration": "12 yr"}]
}
PAST = 12 * YEAR * larson_miller(90, 873.15)
DAILY = np.array(
    [by_quad(larson_miller, DAY), sum(1 / coffin_manson(s) for s in (0.15, 0.35, 0.6))]
)


def pf(age):
    creep, fatigue = DAILY * (age - 12 * YEAR) / 24
    return header_pf(PAST + creep, fatigue)


@pytest.mark.verify
def test_how_much_longer_can_it_run():
    case = header({"past": BASE_LOAD, "future": written(DAY, repeat=True)}, at=["14 yr"])
    assert_bounded(probabilities(case, "integration")[0], pf(14 * YEAR), 2e-6)
    early = norm.sf(-np.log(PAST) / 0.5)
    life = brentq(lambda age: (pf(age) - early) / (1 - early) - 1e-3, 12.1 * YEAR, 30 * YEAR)
    for method, options, rel in [("integration", {}, 1e-5), ("monte_carlo", {"seed": 1}, 0.03)]:
        (row,) = analyse(case, method, survived="12 yr", life_at=[1e-3], **options)["tables"][
            "life"
        ]
        assert row["status"] == "ok"
        assert row["remaining"] == close(life - 12 * YEAR, rel)


@pytest.mark.parametrize(
    ("envelope", "damage"),
    [
        ({"type": "bilinear", "creep": 0.3, "fatigue": 0.3}, bilinear),
        ({"type": "power_law", "exponent": 0.6}, lambda c, f: c**0.6 + f**0.6),
        (
            {"type": "bilinear", "creep": 0.7, "fatigue": 0.7},
            lambda c, f: max(f + c * 3 / 7, c + f * 3 / 7),
        ),
    ],
)
def test_the_median_life_meets_the_envelope(envelope, damage):
    past = {
        "period": "2 h",
        "duration": "24 yr",
        "blocks": [BASE_LOAD["blocks"][0] | {"duration": "1 h"}],
    }
    case = header({"past": past, "future": written(DAY, repeat=True)})
    case["material"]["envelope"] = envelope
    days = brentq(lambda n: damage(PAST + n * DAILY[0], n * DAILY[1]) - 1, 0, 1e5)
    assert outputs(case, inputs="median")["life", None] == close(24 * YEAR + 24 * days, 1e-8)


@pytest.mark.parametrize("duration", [None, 10])
def test_damage_may_be_given(duration):
    past = {"damage": {"creep": 0.2, "fatigue": 0.05}} | (
        {"duration": f"{duration} yr"} if duration else {}
    )
    case = header(
        {"past": past, "future": written(DAY, repeat=True)}, at=[f"{(duration or 0) + 1} yr"]
    )
    truth = header_pf(*(DAILY * YEAR / 24), used=(0.2, 0.05))
    assert_bounded(probabilities(case, "integration")[0], truth, 2e-6)


def test_a_recorded_past_and_a_future_in_blocks():
    case = header({"past": written(DAY, repeat=False), "future": BASE_LOAD}, at=["12 h", "1024 h"])
    found = outputs(case, inputs="median")
    assert found["creep_damage", 12] == close(by_quad(larson_miller, DAY, 12), 1e-8)
    assert found["creep_damage", 1024] == close(DAILY[0] + 1000 * larson_miller(90, 873.15), 1e-8)


@pytest.mark.parametrize(
    ("loading", "words"),
    [
        ({"past": written(DAY, repeat=True), "future": BASE_LOAD}, 'past lacks "duration"'),
        ({"past": BASE_LOAD}, "is not a past and a future"),
        ({"past": BASE_LOAD, "future": BASE_LOAD, **BASE_LOAD}, "is not a past and a future"),
        (
            {"past": BASE_LOAD | {"duration": "1 yr"}, "future": BASE_LOAD},
            "duration does not apply",
        ),
        ({"damage": {"creep": 0.1}}, "damage does not apply"),
        (
            {"past": {"blocks": [{"type": "hold", "stress": "0 MPa"}]}, "future": BASE_LOAD},
            'lacks "duration"',
        ),
        (
            {"past": written(DAY, repeat=True) | {"duration": 12}, "future": BASE_LOAD},
            "has no unit",
        ),
    ],
)
def test_bad_loadings(loading, words):
    assert words in errors(header(loading))[0].headline


MATERIAL = {"activation_energy": "344.4 kJ/mol", "lethargy": "0.35 kJ/mol/MPa"}


def zhurkov(stress, heat, lethargy=0.35):
    return 3600e13 * np.exp(-(344.4 - lethargy * stress) / (0.008314462618 * heat))


def zhurkov_case(loading, **changes):
    case = shipped("zhurkov", material=MATERIAL, loading=loading) | changes
    return {key: value for key, value in case.items() if key != "analyses"}


def test_zhurkov_follows_a_record_in_its_order():
    record = only(DAY, "time", "stress", "temperature") | {
        "stress": [s - 60 for s in DAY["stress"]]
    }
    days, rest = divmod(1, by_quad(zhurkov, record))
    life = 24 * days + brentq(lambda t: by_quad(zhurkov, record, t) - rest, 0, 24)
    found = outputs(zhurkov_case(written(record, repeat=True), at=["37 h"]))
    assert found["life", None] == close(life, 1e-5)
    assert found["damage", 37] == close(
        by_quad(zhurkov, record) + by_quad(zhurkov, record, 13), 1e-8
    )


def test_zhurkov_with_a_random_coefficient_on_a_record():
    record = only(DAY, "time", "stress", "temperature")
    material = MATERIAL | {"lethargy": lognormal(np.log(0.2), 0.05, "kJ/mol/MPa")}
    case = zhurkov_case(written(record, repeat=True), material=material, at=["84 h"])

    def damage(z):
        def rate(stress, heat):
            return zhurkov(stress, heat, 0.2 * np.exp(0.05 * z))

        return 3 * by_quad(rate, record) + by_quad(rate, record, 12)

    beta = brentq(lambda z: damage(z) - 1, 0, 20)
    assert_bounded(probabilities(case, "integration", tolerance=1e-3)[0], norm.sf(beta), 1e-3)


def test_zhurkov_joins_waves_blocks_and_given_damage():
    steady = {"stress": "100 MPa", "temperature": "850 K"}
    hold = {"type": "hold", "stress": "130 MPa", "duration": "2 h", "temperature": "850 K"}
    slow, fast = zhurkov(100, 850), zhurkov(130, 850)
    case = zhurkov_case(
        {"past": steady | {"duration": "20 h"}, "future": {"period": "10 h", "blocks": [hold]}}
    )
    periods, rest = divmod(1 - 20 * slow, 2 * fast)
    assert outputs(case)["life", None] == close(20 + 10 * periods + rest / fast, 1e-8)
    case = zhurkov_case({"past": {"damage": 0.4, "duration": "7 h"}, "future": steady})
    assert outputs(case)["life", None] == close(7 + 0.6 / slow, 1e-8)
