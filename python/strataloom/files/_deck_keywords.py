"""Eclipse's keywords, by what a reader of grids does with each."""

from __future__ import annotations

import re
from typing import Any

import numpy as np


#: Arrays with a value for each cell.
REALS = re.compile(
    r"PORO|PERM[XYZ]|NTG|D[XYZ]|TOPS|DEPTH|PORV|MULT(PV|[XYZ]-?)|TRAN[XYZ]|SWATINIT|S[WG](L|CR|U)"
    r"|SO[WG]CR|PRESSURE|SWAT|SGAS|SOIL"
)
INTEGERS = re.compile(r"(?!NUMRES)\w*NUM|FIP[A-Z]{3}|FACIES")
GEOMETRY = ("COORD", "ZCORN", "DXV", "DYV", "DZV", "MAPAXES")
#: The arrays that place the cells of a grid with no corner points.
BLOCKS = ("DX", "DY", "DZ", "TOPS")
#: How each editing keyword joins a cell and its operand.
EDITS: dict[str, Any] = {"EQUALS": lambda _, value: value, "ADD": np.add, "MULTIPLY": np.multiply}
EDITS |= {"MINVALUE": np.maximum, "MAXVALUE": np.minimum}
#: These would change cubes, and get a warning.
UNAPPLIED_EDITS = "OPERATE OPERATER EQUALREG MULTIREG ADDREG COPYREG COPYBOX".split()
UNAPPLIED = [*UNAPPLIED_EDITS, "IMPORT", "GDFILE", "CARFIN"]
#: These have no data.
FLAGS = "ECHO NOECHO INIT NEWTRAN OLDTRAN NONNC NOGGF".split()
#: These have data that no cube depends on.
PASSED = (
    "GRIDFILE GDORIENT COORDSYS MAPUNITS PINCH MINPV MINPORV FAULTS MULTFLT MULTREGT NNC EDITNNC "
    "RPTGRID MESSAGES AQUNUM AQUCON FILEUNIT"
).split()
#: Whether an unknown keyword in each section may be a property.
SECTIONS = {"GRID": True, "EDIT": True, "REGIONS": True}
SECTIONS |= {"RUNSPEC": False, "PROPS": False, "SOLUTION": False}
ENDS = ("END", "SUMMARY", "SCHEDULE")
#: What ends each stretch that is passed over.
SKIPS = {"SKIP": b"ENDSKIP", "CARFIN": b"ENDFIN", "REFINE": b"ENDFIN"}
UNITS = {"METRIC": "METRES", "FIELD": "FEET", "LAB": "CM"}
LENGTHS = {"METRES": "m", "FEET": "ft", "CM": "cm"}
#: No property may have one of these names.
RESERVED = {
    *(*GEOMETRY, *EDITS, *UNAPPLIED, *FLAGS, *PASSED, *SECTIONS, *ENDS, *SKIPS, *UNITS),
    *"SPECGRID DIMENS GRIDUNIT INCLUDE PATHS TITLE BOX ENDBOX COPY".split(),
}


def is_array(name: str) -> bool:
    return bool(name in GEOMETRY or REALS.fullmatch(name) or INTEGERS.fullmatch(name))
