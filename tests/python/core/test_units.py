"""The table of units, against their legal definitions and NIST's conversion factors (SP 811)."""

import numpy as np
import pytest

import strataloom as sl
from strataloom._core import units


@pytest.mark.parametrize(
    "spellings, to, size",
    [
        ("F|FT.|Feet|[ft]|'|ftKB|ft MD|TVDSS, ft", "m", 0.3048),
        ("usft|ftUS|US survey foot", "m", 0.3048006),
        (".1IN|0.1 in", "mm", 2.54),
        ("M|Metres|mMDRT|m TVDSS", "ft", 3.280840),
        ("S|sec|s TWT|s (one-way)", "ms", 1000),
        ("hrs|HOURS", "d", 1 / 24),
        ("psia|PSI", "bar", 0.06894757),
        ("psig", "psia", 15.69595),
        ("barg", "bar", 2.01325),
        ("kg/cm²", "kPa", 98.0665),
        ("STB/D|bbl/day|bopd|barrels per day", "m3/d", 0.1589873),
        ("Mscf/d|MCFD", "Sm³/day", 28.31685),
        ("m^3/h", "m3/d", 24),
        ("acre-ft", "m3", 1233.482),
        ("D|darcy", "mD", 1000),
        ("mD", "D", 0.001),
        ("mD", "µm²", 9.869233e-4),
        ("G/C3|g/cc|g/cm³", "kg/m3", 1000),
        ("lb/ft3", "kg/m3", 16.01846),
        ("US/F|µs/ft|usec/ft|uspf", "us/m", 3.280840),
        ("km/s|m/ms", "m/s", 1000),
        ("%|PU|p.u.", "v/v", 0.01),
        ("rad", "°", 57.29578),
    ],
)
def test_a_unit_has_its_defined_size_in_every_spelling(spellings, to, size):
    for spelling in spellings.split("|"):
        assert units.convert(1.0, spelling, to, "it") == pytest.approx(size, rel=1e-6), spelling


@pytest.mark.parametrize("stated", [None, "", "-", "M", "MSL"])
def test_values_with_no_unit_or_the_same_one_are_untouched(stated):
    values = np.arange(3)
    assert units.convert(values, stated, "m", "it") is values


@pytest.mark.parametrize("stated, to", [("ms", "m"), ("cubits", "m"), ("Mm3/d", "m3/d")])
def test_a_unit_of_another_kind_or_an_unclear_one_is_refused(stated, to):
    with pytest.raises(sl.InputError, match=f"column 'a' is in '{stated}'; expected a unit of"):
        units.convert(1.0, stated, to, "column 'a'")


@pytest.mark.parametrize(
    "header, name, unit, role",
    [
        ("X (m)", "X", "m", "x"),
        ("DEPTH[ft]", "DEPTH", "ft", "depth"),
        ("Depth_ft", "Depth", "ft", "depth"),
        ("Measured depth in feet", "Measured depth", "feet", "md"),
        ("Depth (m TVDSS)", "Depth", "m TVDSS", "tvdss"),
        ("Time (one-way) [s]", "Time", "one-way s", "owt"),
        ("oil_rate_stb_d", "oil_rate", "stb/d", "oil_rate"),
        ("Depth_MD", "Depth_MD", "", "md"),
        ("Top_MD", "Top_MD", "", None),
    ],
)
def test_a_header_gives_its_name_its_unit_and_what_it_holds(header, name, unit, role):
    assert (*units.split(header), units.role(header)) == (name, unit, role)


@pytest.mark.parametrize(
    "name, description, role",
    [
        ("DEPT", "Measured depth in a vertical well", "md"),
        ("DEPT", "True vertical depth, measured from KB", "tvd"),
        ("TVD", "From MD: vertical depth below MSL", "tvdss"),
        ("TIME", "One-way travel time", "owt"),
    ],
)
def test_a_description_says_from_where_a_curve_counts(name, description, role):
    assert units.role(name, "", description) == role
