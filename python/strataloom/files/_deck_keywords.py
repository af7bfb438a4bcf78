"""Eclipse's keywords, by what a reader of grids does with each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

#: Arrays with a value for each cell.
REALS = re.compile(
    r"PORO|PERM[XYZ]|NTG|D[XYZ]|TOPS|DEPTH|PORV|MULT(PV|[XYZ]-?)|TRAN[XYZ]|SWATINIT|S[WG](L|CR|U)"
    r"|SO[WG]CR|PRESSURE|SWAT|SGAS|SOIL"
)
INTEGERS = re.compile(r"(?!(HM)?AQUNUM|FIPOWG|FIPSEP)(\w*NUM|FIP[A-Z]{3}|FACIES)")
GEOMETRY = ("COORD", "ZCORN", "DXV", "DYV", "DZV", "DEPTHZ", "MAPAXES")
#: The arrays that place the cells of a grid with no corner points.
BLOCKS = ("DX", "DY", "DZ", "TOPS")
#: Keywords whose records edit arrays, in a box or in a region.
BOX_EDITS = ("EQUALS", "ADD", "MULTIPLY", "MINVALUE", "MAXVALUE", "COPY", "OPERATE")
REGION_EDITS = {"EQUALREG": "EQUALS", "ADDREG": "ADD", "MULTIREG": "MULTIPLY"}
REGION_EDITS |= {"COPYREG": "COPY", "OPERATER": "OPERATE"}
EDITS = (*BOX_EDITS, *REGION_EDITS)
#: Each starts a local grid, which runs to ENDFIN.
LOCAL_GRIDS = ("CARFIN", "RADFIN", "RADFIN4", "REFINE")
#: These would change cubes or corners, and get a warning.
UNAPPLIED = ("COPYBOX", "ADDZCORN", "EQLZCORN", "CARFIN", "RADFIN", "RADFIN4")
#: With these the cells are not those of one corner-point grid.
OTHER_GRIDS = dict.fromkeys(("RADIAL", "SPIDER"), "the grid is radial")
OTHER_GRIDS |= dict.fromkeys(("DUALPORO", "DUALPERM"), "the deck has dual porosity")
#: One record that describes the grid.
SETTINGS = "SPECGRID DIMENS BOX GRIDUNIT MAPUNITS FILEUNIT GRIDOPTS GDORIENT".split()
#: These have data that no cube depends on.
PASSED = (
    "GRIDFILE COORDSYS PINCH PINCHREG PINCHXY MINPV MINPORV FAULTS MULTFLT MULTREGT MULTREGP NNC "
    "EDITNNC EDITNNCR RPTGRID RPTGRIDL RPTINIT RPTREGS MESSAGES COLUMNS AQUNUM AQUCON AQUCT "
    "AQUANCON JFUNC THPRESFT"
).split()
SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
#: Where an unknown keyword may be a property. A file with no sections is all "".
PROPERTY_SECTIONS = ("", "GRID", "EDIT", "REGIONS")
#: The units of length, pressure and pore volume in each of a deck's systems.
SYSTEMS = {
    "METRIC": ("m", "bar", "m3"),
    "FIELD": ("ft", "psi", "rb"),
    "LAB": ("cm", "atm", "cm3"),
    "PVT-M": ("m", "atm", "m3"),
}
#: What GRIDUNIT calls each length.
LENGTHS = {"m": "METRES", "ft": "FEET", "cm": "CM"}
#: These have no data.
FLAGS = {
    *SECTIONS,
    *SYSTEMS,
    *"ECHO NOECHO INIT NEWTRAN OLDTRAN NONNC NOGGF ENDBOX ENDFIN END ENDINC".split(),
}
#: No property may have one of these names.
RESERVED = {
    *(*GEOMETRY, *EDITS, *LOCAL_GRIDS, *UNAPPLIED, *SETTINGS, *PASSED, *FLAGS),
    *"INCLUDE IMPORT GDFILE PATHS TITLE SKIP SKIP100 SKIP300 ENDSKIP".split(),
}


def is_array(name: str) -> bool:
    return bool(name in GEOMETRY or REALS.fullmatch(name) or INTEGERS.fullmatch(name))


def code_comments(names: Mapping[int, str]) -> str:
    """The names of codes, for the lines after a keyword. They are escaped, to stay comments."""
    escaped = {code: quote(name, safe=" ").replace(".", "%2E") for code, name in names.items()}
    return "".join(f"-- code {code}: {name}\n" for code, name in escaped.items())


def named_codes(source: bytes) -> dict[int, str]:
    """What :func:`code_comments` wrote, from the text of a keyword."""
    lines = re.match(rb"\S+\s*\n((?:-- code -?\d{1,9}: .*\n)*)", source)
    found = re.findall(r"(?m)^-- code (\S+): (.*)", lines[1].decode() if lines else "")
    return {int(code): unquote(name.strip()) for code, name in found}
