"""Which keywords the built-in simulator models, and which cannot change an oil-water answer.

Every other one is refused, so that a keyword which is new here is never passed over.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import InputError
from ...files.deck_grid import COMPUTED, arrays_of, is_of_cells
from ...files.deck_items import Items
from ...files.decks import SECTIONS, SYSTEMS, Keyword
from ...files.schedule import KEYWORDS

_ADVICE = "run the deck with sl.OPMFlow.from_deck"

_MODELLED = {
    "RUNSPEC": [*SYSTEMS, *"DIMENS OIL WATER START GRIDOPTS NONNC".split()],
    "GRID": """SPECGRID MAPUNITS GRIDUNIT FILEUNIT GDFILE IMPORT NEWTRAN NONNC PINCH MINPV MINPORV
        MINPVV FAULTS MULTFLT MULTREGT NNC AQUCT AQUANCON""".split(),
    "EDIT": "MULTFLT MULTREGT".split(),
    "PROPS": "SWOF SWFN SOF2 PVDO PVCDO PVTW DENSITY GRAVITY ROCK ROCKOPTS AQUTAB".split(),
    "SOLUTION": "EQUIL AQUFETP AQUCT AQUANCON".split(),
}
_ARRAYS = re.compile(
    r"COORD|ZCORN|MAPAXES|D[XYZ]V?|TOPS|DEPTHZ|ACTNUM|PORO|PERM[XYZ]|NTG|MULT(PV|[XYZ]-?)|MINPVV"
    r"|PRESSURE|SWAT|(FLUX|MULT|OPER|SAT|EQL|PVT|ROCK|IMB)NUM|FIP\w+"
)
_HARMLESS = re.compile(
    "|".join(
        [
            # Sizes of a simulator's memory, and what it writes.
            r"\w+DIMS|FAULTDIM|MEMORY|PARALLEL|RPT\w+|TITLE|(NO)?(ECHO|WARN)|MESSAGES?|MSGFILE",
            r"(UNIF|FMT|MULT)(IN|OUT)|INIT|GRIDFILE|NOGGF|NO(IN|RS)SPEC|SAVE|NOSIM|(NO)?MONITOR?",
            r"FILLEPS|DATUMR?|SUMTHIN|EXTRAPMS|COLUMNS|WRFT(PLT)?|WW?PAVE|WPAVEDEP|OUTSOL|FIPOWG",
            r"DEBUG|LICENSES|PETOPTS|(IN|RS)SPEC|(MULT|UNIF|FMT)SAVE|WPOTCALC",
            # How it solves the same equations.
            r"TUNING(DP|L|S)?|NEXT(STEP)?|ZIPPY2|NSTACK|NUPCOL|CPR|IMPLICIT|FULLIMP|BLACKOIL|CART",
            # Gas, of which there is none, and tracers, which only follow the flow.
            r"SGOF|SGFN|PVDG|STONE[12]?|R[SV]VD|P[BD]VD|DR[SV]DT|VAPPARS",
            r"TRACERS?|WTRACER|T(VDP|BLK)\w+",
            # These act only with another keyword or item, which is refused.
            r"ENDSCALE|SCALECRS|NOHYST|VFP(PROD|INJ)|NETBALAN|WGRUPCON|GUIDERAT|WLIMTOL|SKIPREST",
            r"LGR|TOLCRIT|RTEMPA?",
            # Without WECON it only reopens a well that could not flow, which stays open here.
            r"WTEST",
            # OPM Flow takes the cells as they are listed.
            r"GDORIENT",
        ]
    )
)
#: Keywords whose items are harmless if they match.
_HARMLESS_ITEMS = {
    "NUMRES": r"1?",
    "EQLOPTS": r"(QUIESC|THPRES|IRREVERS?)?",
    "SATOPTS": r"",
    "COORDSYS": r"\d*|INCOMP|JOIN|SEPARATE",
}


def refusal(keyword: Keyword, what: str = "") -> InputError:
    return keyword.error(message(what or keyword.name))


def item_refusal(items: Items, item: int) -> InputError:
    return items.error(message(f"{items.describe(item)}, and that"))


def message(what: str) -> str:
    return f"{what} is not modelled by the built-in simulator; {_ADVICE}"


@contextlib.contextmanager
def blaming(source: Keyword | str) -> Iterator[None]:
    """Say which keyword or file gave the values that a constructor refuses."""
    try:
        yield
    except InputError as error:
        if ", line " in str(error):
            raise
        place = source if isinstance(source, str) else f"{source.place}: {source.name}"
        raise InputError(f"{place}: {error}") from None


def check_deck(keywords: Sequence[Keyword]) -> None:
    """Refuse a deck that is not of oil and water, or that has anything which is not modelled."""
    phases = {each.name: each for each in keywords if each.section == "RUNSPEC"}
    if "GAS" in phases:
        raise refusal(phases["GAS"])
    if lacking := {"OIL", "WATER"} - phases.keys():
        raise InputError(f"{keywords[0].path}: " + message(f"a deck with no {min(lacking)}"))
    check(keywords)
    by_name = {each.name: each for each in keywords}
    if {"WTEST", "WECON"} <= by_name.keys():
        raise refusal(by_name["WTEST"], "WTEST, in a deck with WECON,")


def check(keywords: Iterable[Keyword]) -> None:
    """Refuse the first keyword that is not known, and name all the others."""
    unknown: dict[str, Keyword] = {}
    for keyword in keywords:
        if keyword.name == "IMPORT" and not os.path.isfile(keyword.target or ""):
            raise keyword.error(f"IMPORT names {keyword.target}, which does not exist")
        for name in _unknown(keyword):
            unknown.setdefault(name, keyword)
    if unknown:
        (first, keyword), *others = unknown.items()
        also = f" (nor are {', '.join(name for name, _ in others)})" if others else ""
        raise keyword.error(message(first).replace("simulator;", f"simulator{also};"))


def check_arrays(names: Iterable[str], keyword: Keyword) -> None:
    """Those that IMPORT brings are known only once it is read."""
    for name in names:
        if not (_ARRAYS.fullmatch(name) or _HARMLESS.fullmatch(name) or name in COMPUTED):
            raise refusal(keyword, name)


def _unknown(keyword: Keyword) -> list[str]:
    name, section = keyword.name, keyword.section or "RUNSPEC"
    if section == "SUMMARY" or name in SECTIONS or _HARMLESS.fullmatch(name):
        return []
    if name in _HARMLESS_ITEMS:
        items = [item for record in keyword.records for item in record.items]
        odd = [item for item in items if not re.fullmatch(_HARMLESS_ITEMS[name], item.upper())]
        return [f"{name} {item}" for item in odd]
    if section == "SCHEDULE":
        return [] if name in KEYWORDS else [name]
    if is_of_cells(keyword):
        return [
            array if array == name else f"{name} of {array}"
            for array, is_scaled in arrays_of(keyword)
            if not (
                _ARRAYS.fullmatch(array) or array in COMPUTED and is_scaled and section == "EDIT"
            )
        ]
    return [] if name in _MODELLED.get(section, ()) else [name]
