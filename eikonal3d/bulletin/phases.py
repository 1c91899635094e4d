"""Today's names (Storchak et al. 2003) for the regional phases, however a bulletin spells them."""

import functools
import re

_REGIONAL = ("P", "Pn", "Pg", "Pb", "PmP", "S", "Sn", "Sg", "Sb", "SmS", "Lg")
_SPELLINGS = {name.upper(): name for name in _REGIONAL} | {
    "P*": "Pb",
    "S*": "Sb",
    "PSTAR": "Pb",
    "SSTAR": "Sb",
    "P1": "P",
    "S1": "S",
    "LG1": "Lg",
}
# An onset mark before the name (emergent, impulsive), and brackets or a question mark for doubt.
_DECORATED = re.compile(r"[eEiI]?\(?([^()?]+)\)?\??")


@functools.lru_cache(maxsize=4096)
def standard_phase(reported: str) -> str:
    """The standard name of a regional phase. Other names, in which case matters (pP, PP), stay as they are.

    >>> [standard_phase(name) for name in ("PN", "P*", "eSg", "pP")]
    ['Pn', 'Pb', 'Sg', 'pP']
    """
    name = reported.strip()
    match = _DECORATED.fullmatch(name)
    return _SPELLINGS.get(match[1].upper(), name) if match else name
