"""What to write in place of a unit that cannot be read."""

import re

from cfcli.inputs.spelling import looks_most_like
from cfcli.inputs.units.table import UNIT_NAMES

_MEANT = {"C": "degC", "F": "degF", "R": "degR", "lb": "lbf", "lbs": "lbf", "kpsi": "ksi"}
_ADVICE = {
    "per": "write / in its place, as in 0.01 / yr.",
    "eV": "write kJ/mol: 1 eV for each atom is 96.485 kJ/mol.",
    **{
        f"{unit}a": f"write {unit}, and give the gauge pressure: take off that of the atmosphere."
        for unit in ("psi", "bar", "kPa", "MPa")
    },
}
_USUAL = (
    "use units such as MPa ksi psi bar, mm m in mil, s h day yr, K degC degF, kN lbf, kJ/mol or %."
)


def for_unknown(name: str) -> str:
    """Return the fix for an unknown unit.

    Short names that look alike differ in size, as ms and s do, so a guess needs more than that.
    """
    if name in _ADVICE:
        return _ADVICE[name]
    guess = _MEANT.get(name) or _misspelt(name)
    return f'did you mean "{guess}"?' if guess else _USUAL


def _misspelt(name: str) -> str | None:
    folded = name.casefold()
    if same := [known for known in UNIT_NAMES if sorted(known.casefold()) == sorted(folded)]:
        return looks_most_like(name, same) or same[0]
    # A prefix changes the size, so the start of a long name must be right.
    return looks_most_like(
        name, [k for k in UNIT_NAMES if len(k) > 3 and k.casefold()[:3] == folded[:3]]
    )


def for_malformed(text: str) -> str:
    """Return the fix for a quantity that cannot be read."""
    if re.search(r",\s*[0-9]", text):
        return "for several values, write a list in brackets, such as [10 yr, 20 yr]."
    meant = {'"': "in", "'": "ft"}.get(text, text)
    meant = re.sub(r"\s*\*?\s*sqrt\s*\(\s*([A-Za-z]+)\s*\)", r"*\1^0.5", meant).lstrip("*")
    meant = re.sub(r"(?<=[A-Za-z])(-?[1-4]|0\.5)(?![\w./])", r"^\1", meant)
    if meant != text and len(meant) < 60:
        return f'did you mean "{meant}"?'
    return "write one number and one unit, such as 1.5 h or 130 MPa*m^0.5."
