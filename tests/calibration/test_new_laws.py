"""A constant that calibration has no start for, as those of a new law are."""

from cfcli.materials.creep_strain import Norton

from support.helpers import analyse, close


def test_it_is_found_within_its_range_and_a_multiplier_by_its_logarithm(monkeypatch):
    """The geometric mean of the rates is 1e-18 stress^6."""
    monkeypatch.delitem(Norton.fit_starts, "A")
    monkeypatch.delitem(Norton.fit_starts, "m")
    rows = [
        {"stress": f"{stress} MPa", "rate": f"{scatter * 1e-18 * stress**6:.9e} / h"}
        for stress in (100, 200)
        for scatter in (0.8, 1, 1.25)
    ]
    law = {"type": "norton", "A": "fit", "m": "fit", "units": {"stress": "MPa", "time": "h"}}
    case = {"format": 1, "model": "calibration", "law": law, "data": {"rows": rows}}
    fit = analyse(case, "maximum_likelihood")
    assert [row["estimate"] for row in fit["tables"]["parameters"][:2]] == close([1e-18, 6], 1e-3)
    assert "scale: log" in next(s for s in fit["files"]["law.yaml"].splitlines() if "law.A" in s)
