"""The one table of units and of column names, for every reader, writer and user of a table."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

from ..errors import InputError

FOOT = 0.3048
_BARREL = 0.158987294928
_PSI = 0.06894757293168361
_ATMOSPHERE = 1.01325
_DAY = 86_400_000.0


class Unit(NamedTuple):
    """A value in this unit is ``value * scale + offset`` in the base unit of its ``kind``.

    The base units are m, ms, bar, m3/d, m3, mD, kg/m3, s/m, m/s, m/s*kg/m3, fraction and deg.
    """

    name: str
    kind: str
    scale: float
    offset: float = 0.0


# By kind, each unit's size and its other spellings, as _folded leaves them.
_SIMPLE: dict[str, dict[str, tuple[float, str]]] = {
    "length": {
        "m": (1.0, "meter meters metre metres mtr mtrs metros metri м метр"),
        "ft": (FOOT, "f feet foot fts ' ift intlft ftintl internationalfeet internationalfoot"),
        "usft": (
            1200 / 3937,
            "ftus usfeet usfoot footus feetus sft surveyft surveyfeet surveyfoot ussurveyft "
            "ussurveyfeet ussurveyfoot",
        ),
        "km": (1000.0, "kilometer kilometers kilometre kilometres"),
        "dm": (0.1, "decimeter decimeters decimetre decimetres"),
        "cm": (0.01, "centimeter centimeters centimetre centimetres"),
        "mm": (0.001, "millimeter millimeters millimetre millimetres"),
        "in": (0.0254, 'inch inches "'),
        "0.1in": (0.00254, ".1in"),
        "yd": (3 * FOOT, "yard yards"),
        "mi": (5280 * FOOT, "mile miles"),
    },
    "time": {
        "ms": (1.0, "msec msecs millisec millisecond milliseconds"),
        "s": (1000.0, "sec secs second seconds"),
        "us": (0.001, "usec usecs microsec microsecond microseconds"),
        "min": (60_000.0, "mins minute minutes"),
        "h": (3_600_000.0, "hr hrs hour hours"),
        "d": (_DAY, "day days"),
        "week": (7 * _DAY, "wk weeks"),
        "yr": (365.25 * _DAY, "y yrs year years"),
    },
    "pressure": {
        "bar": (1.0, "bars bara barsa barabs"),
        "psi": (_PSI, "psia psiabs lbf/in2 lb/in2"),
        "Pa": (1e-5, "pascal pascals"),
        "kPa": (0.01, "kpaa"),
        "MPa": (10.0, "mpaa"),
        "atm": (_ATMOSPHERE, "atma"),
        "kgf/cm2": (0.980665, "kg/cm2"),
    },
    # M is a thousand in oilfield units. Mm3 is a thousand to some and a million to others.
    "volume": {
        "m3": (1.0, "sm3 rm3 stm3 scm"),
        "e3m3": (1e3, "ksm3 e3sm3 1000m3 1000sm3"),
        "cm3": (1e-6, "cc scc rcc"),
        "L": (1e-3, "liter liters litre litres"),
        "bbl": (_BARREL, "b bbls stb rb barrel barrels"),
        "Mbbl": (1e3 * _BARREL, "mstb mrb kbbl kstb"),
        "MMbbl": (1e6 * _BARREL, "mmstb mmrb"),
        "ft3": (FOOT**3, "cf scf cuft"),
        "Mscf": (1e3 * FOOT**3, "mcf"),
        "MMscf": (1e6 * FOOT**3, "mmcf"),
        "acre-ft": (43_560 * FOOT**3, "acreft acft acrefeet"),
    },
    "rate": {
        "bbl/d": (_BARREL, "bpd bopd bwpd blpd bfpd bwipd stbd stbpd"),
        "Mscf/d": (1e3 * FOOT**3, "mscfd mcfd mcfpd"),
        "MMscf/d": (1e6 * FOOT**3, "mmscfd mmcfd"),
    },
    "permeability": {
        "mD": (1.0, "mdarcy millidarcy millidarcys millidarcies"),
        "D": (1000.0, "darcy darcys darcies"),
        "uD": (0.001, "microdarcy"),
        "m2": (1 / 9.869233e-16, ""),
        "um2": (1 / 9.869233e-4, ""),
    },
    "density": {
        "kg/m3": (1.0, "k/m3 kg/m k/m kgm3 kgm-3"),
        "g/cm3": (1000.0, "g/cc g/c3 gcc gc3 gcm3 gcm-3 gm/cc gm/c3 gm/cm3 gmcc gr/cc gr/cm3 t/m3"),
        "lb/ft3": (0.45359237 / FOOT**3, "lbm/ft3 lb/cf pcf"),
    },
    "slowness": {
        "us/m": (1e-6, "usm uspm usecm"),
        "us/ft": (1e-6 / FOOT, "usf usft uspf uspft usecf usecft"),
    },
    "velocity": {"m/s": (1.0, "mps ms-1"), "ft/s": (FOOT, "fps")},
    "impedance": {
        "m/s*kg/m3": (1.0, "m/skg/m3 kg/m3m/s kg/m2s kg/m2/s pas/m pa.s/m rayl"),
        "m/s*g/cm3": (1e3, "m/sg/cm3 m/sg/cc g/cm3m/s g/ccm/s kpas/m kpa.s/m"),
        "km/s*g/cm3": (1e6, "km/sg/cm3 km/sg/cc g/cm3km/s g/cckm/s mrayl"),
        "ft/s*g/cm3": (1e3 * FOOT, "ft/sg/cm3 ft/sg/cc g/cm3ft/s g/ccft/s"),
    },
    "fraction": {
        "fraction": (1.0, "frac dec decimal v/v vol/vol m3/m3 sm3/sm3 ft3/ft3 cfcf stb/stb ratio"),
        "%": (0.01, "percent percentage pct perc pu p.u"),
    },
    "angle": {
        "deg": (1.0, "° degs dega degree degrees"),
        "rad": (180 / math.pi, "radian radians"),
        "gon": (0.9, "grad grads"),
    },
}
# Gauge pressures count from one atmosphere.
_GAUGES = {"barg": 1.0, "psig": _PSI, "kPag": 0.01, "MPag": 10.0}
# A kind that is one kind over another, and the factor from their base units to its own.
_RATIOS = {
    "rate": ("volume", "time", _DAY),
    "velocity": ("length", "time", 1000.0),
    "slowness": ("time", "length", 0.001),
}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_NO_UNIT = ("", "-", "--", "?", "none", "unitless", "unknown", "unk", "n/a", "na", "nan")
# Words that stand in a header's brackets, beside its unit or in place of one.
_REMARKS = re.compile(
    r"\b(?:utm ?(?:zone ?)?\d*[ns]?|easting|northing|local|grid|true|magnetic|north|[gt]n"
    r"|picked|auto|corrected|calibrated|edited|observed"
    r"|driller'?s?|logger'?s?|(?:positive )?down)\b"
)

# What a depth or a time is measured along or from, as in "mMDRT", "ft TVDSS" or "ms TWT".
_RIG = "(?:b?r?kb|b?rt|b?df|rf)"
_REFERENCES = {
    "tvdss": r"(?:tvd)?(?:ss|b?msl|bsl|sub-?sea|(?:below|from)?(?:msl|(?:mean)?sealevel))|sstvd",
    "tvd": rf"(?:tvd|vertical){_RIG}?",
    "other tvd": r"(?:tvd)?(?:b?gl|b?ml|bsf|srd|sd|ground(?:level)?|mudline|sea(?:bed|floor))",
    "md": rf"(?:md|ah|measured(?:depth)?){_RIG}?",
    "depth": _RIG,
    "elevation": r"asl|amsl|above(?:msl|sealevel)|elevation|(?:positive)?up",
    "twt": r"twtt?|two-?way(?:time)?",
    "owt": r"owtt?|one-?way(?:time)?",
}

# What a column holds: the kinds of its unit, and its usual names, the likeliest first.
# "depth" and "time" do not say of which sort they are. "tvd" counts from where md is 0, and
# "other tvd" from a datum whose height no table gives, such as the ground.
_COLUMNS = {
    "x": ("length", "x easting east xcoord xcoordinate xutm utmx utme xutme xloc"),
    "y": ("length", "y northing north ycoord ycoordinate yutm utmy utmn yutmn yloc"),
    "z": ("length time", "z zcoord zcoordinate"),
    "md": ("length", "md mdepth measureddepth measdepth mmdepth ahd"),
    "depth": ("length", "dept depth"),
    "tvdss": ("length", "tvdss sstvd subseatvd subseadepth subsea"),
    "tvd": ("length", "tvd trueverticaldepth verticaldepth"),
    "other tvd": ("length", "tvdgl"),
    "elevation": ("length", "elevation elev altitude"),
    "twt": ("time", "twt twtt twowaytime twoway twowaytraveltime twtpicked twtauto 2wt"),
    "time": ("time", "time traveltime"),
    "owt": ("time", "owt owtt onewaytime oneway onewaytraveltime owtpicked 1wt"),
    "inclination": ("angle", "inclination inc incl dev devi deviation"),
    "azimuth": ("angle", "azimgn azimuthgn gridazimuth azimuth azi azim az hazi"),
    "other azimuth": ("angle", "azimtn azimuthtn trueazimuth azimuthtrue magneticazimuth"),
    "well": ("", "well wellname"),
    "inline": ("", "inline iline il"),
    "crossline": ("", "crossline xline xl"),
    "sonic": ("slowness velocity", "dt dtc dtco ac dtp dt4p sonic vp"),
    "density": ("density", "rhob den dens rhoz zden density rho"),
    "porosity": ("fraction", "porosity poro por phi phie phit"),
    "permeability": ("permeability", "permeability perm permx permy permz"),
    "bhp": ("pressure", "bhp"),
    "pressure": ("pressure", "pressure"),
    "water_cut": ("fraction", "watercut"),
    **{f"cumulative_{fluid}": ("volume", f"cumulative{fluid}") for fluid in ("oil", "water")},
    **{
        f"{fluid}_rate": ("rate", f"{fluid}rate")
        for fluid in ("oil", "water", "gas", "liquid", "injection")
    },
}
# The roles that a reference can turn each into.
_NARROWER: dict[str | None, tuple[str, ...]] = {
    "depth": ("md", "tvd", "tvdss", "elevation"),
    "z": ("md", "tvd", "tvdss", "other tvd", "elevation", "twt", "owt"),
    "tvd": ("tvdss", "other tvd", "elevation"),
    "time": ("twt", "owt"),
    **dict.fromkeys(("md", "tvdss", "twt", "owt", "elevation"), ()),
}
_DESCRIBED = {
    "md": r"measured.depth|along.hole|\bmd\b",
    "tvdss": r"tvd.?(ss|msl)|sstvd|sub.?sea|(vertical|\btvd\b).*(\bmsl\b|sea.level)",
    "tvd": r"vertical|\btvd",
    "twt": r"two.?way|\btwt",
    "owt": r"one.?way|\bowt",
}
_ROLES = {name: role for role, (_, names) in _COLUMNS.items() for name in names.split()}


def _by_spelling() -> dict[str, list[Unit]]:
    found = {name.lower(): [Unit(name, "pressure", s, _ATMOSPHERE)] for name, s in _GAUGES.items()}
    for kind, members in _SIMPLE.items():
        for name, (scale, others) in members.items():
            for spelling in (name.lower(), *others.split()):
                found.setdefault(spelling, []).append(Unit(name, kind, scale))
    return found


_UNITS = _by_spelling()


def find(stated: Any, kind: str | None = None) -> Unit | None:
    """The unit that a spelling stands for, or None. ``kind`` settles "d": a day or a darcy."""
    return _find(_folded(stated), kind)


def kind_of(stated: Any) -> str | None:
    """Such as "length" or "time"; None for no unit, or an unknown one."""
    unit = find(stated)
    return unit.kind if unit else None


def is_stated(stated: Any) -> bool:
    """Whether this names a unit, known or not: not None, "-", or a bare datum such as "MSL"."""
    folded = _folded(stated)
    return folded not in _NO_UNIT and (find(stated) is not None or not _reference(folded))


def require(stated: Any, kind: str, what: str) -> Unit:
    """The unit, which must be of this kind. ``what`` names its owner in the error."""
    if (unit := find(stated, kind)) is None:
        usual = {"rate": ["m3/d"], "velocity": ["km/s"]}.get(kind, [])
        raise InputError(
            f"{what} is in {str(stated)!r}; expected a unit of {kind}, such as "
            f"{', '.join([*usual, *_SIMPLE[kind]][:4])}"
        )
    return unit


def convert(values: Any, stated: Any, to: str, what: str) -> Any:
    """A number or an array in the unit ``to``; as it is, if no unit is stated.

    An unknown unit, or one of another kind, raises an InputError that names ``what``.
    """
    if not is_stated(stated) or _folded(stated) == _folded(to):
        return values
    target = find(to, kind_of(stated)) or find(to)
    if target is None:
        raise InputError(f"{what} is in {str(stated)!r}, which cannot be converted to {to!r}")
    source = require(stated, target.kind, what)
    if source[2:] == target[2:]:
        return values
    scaled, shift = values * (source.scale / target.scale), source.offset - target.offset
    return scaled + shift / target.scale if shift else scaled


def split(header: Any, kind: str | None = None) -> tuple[str, str]:
    """The name and the unit in "X (m)", "DEPTH[ft]" or "Depth_ft"; the unit is "" if it has none.

    Without brackets, the unit must fit a usual name, or be of the ``kind`` that is expected:
    "Top_MD" is not in millidarcies.
    """
    return _split(str(header).strip().translate(_WIDE_BRACKETS), kind)


def role(header: Any, stated: Any = None, description: str = "") -> str | None:
    """What a column holds, such as "md", "tvdss" or "owt"; None if its name is not a usual one.

    A reference in its unit counts, in the header or ``stated`` elsewhere: "Depth (m TVDSS)".
    So does one in a ``description``: "True vertical depth from MSL".
    """
    name, unit = split(header)
    own = _role(name)
    if own == "azimuth" and re.search(r"(?i)\b(true|tn|magnetic)\b", f"{unit} {stated}"):
        return "other azimuth"
    for reference in (_reference(_folded(unit)), _reference(_folded(stated))):
        own = _narrowed(own, reference)
    for reference, words in _DESCRIBED.items():
        if own != "z" and reference in _NARROWER.get(own, ()):
            if re.search(words, description, re.IGNORECASE):
                return reference
    return own


def fits(stated: Any, role: str) -> bool:
    """Whether a column with this role can be in this unit."""
    return any(find(stated, kind) for kind in _COLUMNS[role][0].split())


def names(*roles: str) -> tuple[str, ...]:
    """The usual names of such columns, in lower case and with no blanks or punctuation."""
    return tuple(name for role in roles for name in _COLUMNS[role][1].split())


def bare(header: Any) -> str:
    """A header in the form of :func:`names`: "Measured Depth (ft)" is "measureddepth"."""
    return _key(split(header)[0])


@functools.lru_cache(4096)
def _split(text: str, expected: str | None) -> tuple[str, str]:
    opening = re.search(r"[(\[{<]", text)
    if opening and text[-1] in ")]}>" and (name := text[: opening.start()].rstrip(" _,")):
        unit = re.sub(r"[)\]]\s*[(\[]", " ", text[opening.end() : -1])
        return name, " ".join(unit.split())
    if _role(text) is None:
        for mark in re.finditer(r"(?i)[\s_,./-]+(?:in\s+)?|(?<=\w\w)(?=(?:ft|ms)$)", text[:60]):
            name, unit = text[: mark.start()], text[mark.end() :]
            kinds = _COLUMNS[own][0].split() if (own := _role(name)) else []
            # After an unknown name, one letter is as likely a label: "Top_F".
            kinds += [expected] if expected and mark[0] and len(unit) > 1 else []
            for spelling in (unit.replace("_", "/"), unit):
                if any(find(spelling, kind) for kind in kinds):
                    return name, spelling
    return text, ""


def _role(name: str) -> str | None:
    """The role of a usual name, alone or with a reference after it: "TVD_MSL", "MD from KB"."""
    key = _key(name)
    if key in _ROLES:
        return _ROLES[key]
    for stem, own in _ROLES.items():
        if own in _NARROWER and key.startswith(stem):
            reference = _referred(re.sub("^(from|below)", "", key[len(stem) :]))
            if reference[1] and not reference[0]:
                return _narrowed(own, reference[1])
    return None


def _narrowed(own: str | None, reference: str | None) -> str | None:
    if own == "z" and reference == "depth":
        return "tvd"
    return reference if reference in _NARROWER.get(own, ()) else own


def _key(name: str) -> str:
    return re.sub(r"[\s_.-]+", "", name.casefold())


def _folded(stated: Any) -> str:
    """In lower case, with no blanks, brackets, carets or final period, and "/" for "per"."""
    text = unicodedata.normalize("NFKC", "" if stated is None else str(stated).replace("º", "°"))
    text = re.sub(r"[\s_]per[\s_]", "/", text.casefold().replace("μ", "u"))
    return re.sub(r"[\s_^*·×,()\[\]{}]+", "", _REMARKS.sub("", text)).rstrip(".")


@functools.lru_cache(1024)
def _find(folded: str, kind: str | None) -> Unit | None:
    for unit in _UNITS.get(folded, []):
        if kind in (None, unit.kind):
            return unit
    above, _, below = folded.partition("/")
    for ratio, (upper, lower, factor) in _RATIOS.items():
        if below and kind in (None, ratio):
            if (top := _find(above, upper)) and (bottom := _find(below, lower)):
                return Unit(f"{top.name}/{bottom.name}", ratio, top.scale * (factor / bottom.scale))
    referred = _referred(folded)[0]
    return referred if referred and kind in (None, referred.kind) else None


def _reference(folded: str) -> str | None:
    return _referred(folded)[1]


@functools.lru_cache(1024)
def _referred(folded: str) -> tuple[Unit | None, str | None]:
    """The unit and the reference in "mmdrt", "tvdssft" or a bare "twt"."""
    for reference, form in _REFERENCES.items():
        kind = "time" if reference in ("twt", "owt") else "length"
        if re.fullmatch(form, folded):
            return None, reference
        for pattern in (f"(.+?)-?(?:{form})", f"(?:{form})-?(.+)"):
            match = re.fullmatch(pattern, folded)
            for unit in _UNITS.get(match[1], []) if match else []:
                if unit.kind == kind:
                    return unit, reference
    return None, None
