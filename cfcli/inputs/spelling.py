"""What to offer in place of a word that is not among the valid ones.

A user may accept a suggestion without thought, so one is made only for a slip of the fingers. A
name with another meaning, however alike it looks, is never offered: `stress_factor` in place of
`strength_factor` would make a weak weld stronger.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches

# Each of these is meant as it is written. So it is no misspelling of a word that looks like it, and
# no abbreviation of a longer name.
_MEANINGFUL = """
    stress strain strength length width depth height weight life time rate ratio date load lead
    min max mid minimum maximum lower upper power above below inner outer internal external
    creep fatigue elastic plastic hold cold hot past last first start stop step
    mean median mode std cov log ln range amplitude factor scale shape slope offset limit
    force form fosm sorm from normal linear dependent independent shared unloading reloading
    any all sum count amount cycle damage temperature pressure fracture growth correlation
    reference initial critical target parameter coefficient energy order scatter constant
    age bending exponent hardening lag law period prior sampler samples table threshold
    heat compression diameter dwell primary thermal unit wall hoop tensor tresca
    ductility pipe secondary moment residual surface ligament plate model error
    variables mform column header row rows value values missing format between measured repair
    failure
"""
_REAL_WORDS = frozenset(_MEANINGFUL.split())
# Other names for the same thing.
_SYNONYMS = {"sd": "std", "stdev": "std", "stddev": "std", "cv": "cov", "temp": "temperature"}

_LONGEST = 100  # characters that are compared
_SHORTEST_MISSPELT = 3  # letters; shorter names that differ, as m and n do, are different symbols
_SHORTEST_WITH_TWO_SLIPS = 7  # letters


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate of which the word is a misspelling.

    None if there is none, or several.
    """
    typed = _words(word)
    slips = {
        candidate: count
        for candidate in candidates
        if (count := _slips_in_name(typed, _words(candidate))) is not None
    }
    fewest = min(slips.values(), default=0)
    best = [candidate for candidate, count in slips.items() if count == fewest]
    return best[0] if len(best) == 1 else None


def suggestion(word: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that the word misspells, or else the only one of which it is a part."""
    options, typed = list(candidates), _words(word)
    if (guess := nearest(word, options)) is not None:
        return guess
    if len(typed) != 1 or typed[0] in _REAL_WORDS or len(typed[0]) < _SHORTEST_MISSPELT:
        return None
    having = [option for option in options if typed[0] in _words(option)]
    return having[0] if len(having) == 1 else None


def looks_most_like(word: str, candidates: Iterable[str]) -> str | None:
    """Return the nearest candidate by spelling alone, as suits the names of files and units."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    close = get_close_matches(word[:_LONGEST].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def _words(name: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name[:_LONGEST])
    return re.findall(r"[^\W_]+", spaced.casefold())


def _slips_in_name(typed: list[str], meant: list[str]) -> int | None:
    """Return how many slips turn one name into another, or None if they are different names."""
    if not typed or not meant:
        return None
    if "".join(typed) == "".join(meant):
        return 0
    if sorted(typed) == sorted(meant) or _SYNONYMS.get("".join(typed)) == "".join(meant):
        return 1
    if len(typed) == len(meant):
        slips = [_slips_in_word(*pair) for pair in zip(typed, meant, strict=True)]
        return None if None in slips else sum(filter(None, slips))
    # With a word more or less, it is the same name only if a slip fell on or near a separator.
    joined = "".join(typed)
    is_part = set(typed) <= set(meant) or set(meant) <= set(typed)
    return None if is_part or _slips_in_word(joined, "".join(meant)) != 1 else 1


def _slips_in_word(typed: str, meant: str) -> int | None:
    if typed == meant:
        return 0
    if _SYNONYMS.get(typed) == meant or _are_singular_and_plural(typed, meant):
        return 1
    if typed in _REAL_WORDS or max(len(typed), len(meant)) < _SHORTEST_MISSPELT:
        return None
    if len(typed) >= _SHORTEST_MISSPELT and meant.startswith(typed):
        return 1 if len(meant) == len(typed) + 1 else 2  # cut short, as "temp" is
    if _digits(typed) != _digits(meant):
        return None
    allowed = 2 if len(meant) >= _SHORTEST_WITH_TWO_SLIPS else 1
    if abs(len(typed) - len(meant)) > allowed:
        return None
    slips = _edit_distance(typed, meant)
    return slips if slips <= allowed else None


def _are_singular_and_plural(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    return len(short) >= _SHORTEST_MISSPELT and long in (f"{short}s", f"{short}es")


def _digits(word: str) -> list[str]:
    return re.findall(r"\d", word)


def _edit_distance(one: str, other: str) -> int:
    """Return the fewest letters to add, drop, change or swap (Damerau-Levenshtein)."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(one, start=1):
        row = [i]
        for j, wanted in enumerate(other, start=1):
            cost = min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != wanted))
            if i > 1 and j > 1 and (letter, one[i - 2]) == (other[j - 2], wanted):
                cost = min(cost, rows[-2][j - 2] + 1)
            row.append(cost)
        rows.append(row)
    return rows[-1][-1]
