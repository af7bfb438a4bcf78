"""Oil-water decks, and what OPM Flow alone makes of a deck."""

import re
import resource
import shutil
import subprocess
from pathlib import Path

import faulted_cases
import numpy as np
import pytest
import reference
import xarray as xr

from strataloom.files import decks

BARREL, PSI = 0.158987294928, 0.06894757293168361

_RUNSPEC = """RUNSPEC
DIMENS
{dimens} /
OIL
WATER
METRIC
UNIFOUT
START
1 JAN 2000 /
GRIDOPTS
YES 30 /
TABDIMS
2 1 50 50 30 /
EQLDIMS
5 /
REGDIMS
30 3 1* 30 /
FAULTDIM
10000 /
WELLDIMS
100 100 100 100 /
"""
_FLUIDS = """PVDO
50 1.24 1.9
200 1.21 2.1
400 1.18 2.4
700 1.15 2.9 /
PVTW
300 1.03 4.5e-5 0.4 0 /
DENSITY
850 1020 1 /
ROCK
300 4.5e-5 /
"""
SUMMARY = "SUMMARY\nFOPT\nFWPT\nFPR\n" + "".join(
    f"{vector}\n/\n" for vector in "WOPR WWPR WWIR WWCT WBHP WOPT WWPT WWIT".split()
)


def swof(connate=0.15, residual=0.2, entry=0.0):
    """One table of Corey's curves, with a capillary pressure of ``entry`` bar at connate water."""
    share = np.linspace(0, 1, 21)
    saturation = connate + share * (1 - connate - residual)
    pressure = entry * ((1 - saturation) / (1 - connate)) ** 4
    rows = np.column_stack([saturation, 0.5 * share**2.5, (1 - share) ** 2.2, pressure])
    return "".join("%.6g %.6g %.6g %.6g\n" % tuple(row) for row in rows) + "1 1 0 0 /\n"


def _field_flood(folder, source, dimens, entry, contacts, controls, computed):
    """A field's own grid, faults, regions and completions, flooded for ten years."""
    keywords = list(decks.scan(reference.data(source)))

    def taken(wanted):
        return b"\n".join(keyword.source for keyword in keywords if wanted(keyword)).decode() + "\n"

    completions = taken(lambda keyword: keyword.name == "COMPDAT")
    if computed:
        records = [r.items for k in keywords if k.name == "COMPDAT" for r in k.records]
        rows = (f"'{r[0]}' {' '.join(r[1:6])} 2* {r[8]} 3* {r[12]} /\n" for r in records)
        completions = f"COMPDAT\n{''.join(rows)}/\n"
    path = Path(folder, Path(source).parts[1].upper() + "_FLOOD.DATA")
    path.write_text(
        _RUNSPEC.format(dimens=dimens)
        + taken(lambda keyword: keyword.section == "GRID")
        + f"PROPS\nSWOF\n{swof(entry=entry) * 2}{_FLUIDS}REGIONS\n"
        + taken(lambda keyword: keyword.name == "EQLNUM")
        + "SOLUTION\nEQUIL\n"
        + "".join(f"{depth} {bar} {contact} 0 4* 0 /\n" for depth, bar, contact in contacts)
        + f"{SUMMARY}SCHEDULE\n"
        + taken(lambda keyword: keyword.name == "WELSPECS")
        + f"{completions}{controls}TSTEP\n60*60 /\nEND\n"
    )
    return path


def reek_flood(folder):
    """With capillary pressure, and connection factors that the simulator computes."""
    controls = "WCONPROD\n'OP*' OPEN LRAT 3* 2000 1* 150 /\n/\n"
    controls += "WCONINJE\n'WI*' WATER OPEN RATE 3600 1* 450 /\n/\n"
    contacts = [(1700, 306, 1700), (1700, 306, 1000)] + [(1700, 306, 1700)] * 3
    source = "fields/reek/deck/model/REEK_DISGAS.DATA"
    return _field_flood(folder, source, "40 64 14", 0.5, contacts, controls, computed=True)


def norne_flood(folder):
    """With all 36 wells at once, on their own connection factors."""
    producers = "".join(f"'{group}-*' OPEN LRAT 3* 1500 1* 150 /\n" for group in "BDEK")
    injectors = "".join(f"'{group}-*' WATER OPEN RATE 5000 1* 450 /\n" for group in "CF")
    controls = f"WCONPROD\n{producers}/\nWCONINJE\n{injectors}/\n"
    contacts = [(2700, 278, contact) for contact in (2692, 2585.5, 2618, 2400, 2693.3)]
    source = "fields/norne/NORNE_ATW2013.DATA"
    return _field_flood(folder, source, "46 112 22", 0, contacts, controls, computed=False)


def with_summary(path):
    """A deck that asks for the curves that :func:`opm_curves` reads."""
    path.write_text(re.sub(r"(?m)^SUMMARY\s*$", SUMMARY, path.read_text("latin-1")), "latin-1")
    return path


def opm_flow(path, *options):
    """Run OPM Flow alone on one thread, beside the deck. Gives its CPU seconds."""
    pytest.importorskip("opm.io.ecl", reason="OPM's Python bindings are not installed")
    if shutil.which("flow") is None:
        pytest.skip("OPM Flow is not installed")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = ["env", "OMPI_MCA_ess_singleton_isolated=1", "flow", "--threads-per-process=1"]
    done = subprocess.run([*command, *options, path], capture_output=True, text=True)
    # With CPR it may abort as it exits, after a whole run.
    assert done.returncode == 0 or "Total time" in done.stdout, done.stdout[-2000:] + done.stderr
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _output(path, ending):
    return str(Path(path).with_name(f"{Path(path).stem.upper()}.{ending}"))


def opm_curves(path):
    """The wells' curves of a run of :func:`opm_flow`, read with OPM's own bindings."""
    from opm.io import ecl

    summary = ecl.ESmry(_output(path, "SMSPEC"))
    wells = [key[5:] for key in summary.keys("WBHP:*")]
    is_field = any(keyword.name == "FIELD" for keyword in decks.scan(path, until=["GRID"]))
    volume, pressure = (BARREL, PSI) if is_field else (1, 1)

    def vector(name, unit):
        return ("time", "well"), np.transpose([summary[f"{name}:{w}", True] for w in wells]) * unit

    names = {"oil_rate": "WOPR", "produced": "WWPR", "injected": "WWIR", "cumulative_oil": "WOPT"}
    curves = {ours: vector(theirs, volume) for ours, theirs in names.items()}
    curves |= {"water_cut": vector("WWCT", 1), "bhp": vector("WBHP", pressure)}
    found = xr.Dataset(curves, {"time": summary["TIME", True].astype(float), "well": wells})
    return found.assign(water_rate=found.produced + found.injected)


def differences(ours, theirs):
    """The worst well's RMS water cut, and its relative RMS BHP and cumulative oil.

    BHP counts where OPM Flow's well flows. A well's oil counts if it has 1% of the field's.
    """
    ours = ours.sel(well=theirs.well).assign_coords(time=theirs.time)
    flows = theirs.oil_rate + theirs.water_rate > 0
    cut = np.sqrt(((ours.water_cut - theirs.water_cut) ** 2).mean("time"))
    bhp = np.sqrt(((ours.bhp / theirs.bhp.where(flows) - 1) ** 2).mean("time"))
    own, oil = ours.cumulative_oil[-1], theirs.cumulative_oil[-1]
    return {
        "water_cut": float(cut.max()),
        "bhp": float(bhp.max()),
        "well_oil": float(abs(own / oil.where(oil > 0.01 * oil.sum()) - 1).max()),
        "field_oil": float(abs(own.sum() / oil.sum() - 1)),
    }


def opm_connections(path):
    """The pore volumes, TRANX, TRANY, TRANZ and other connections of a run of :func:`opm_flow`."""
    from opm.io import ecl

    grid, initial = (ecl.EclFile(_output(path, ending)) for ending in ("EGRID", "INIT"))
    found = {"pore_volume": initial["PORV"].astype(float)}
    for name in ("TRANX", "TRANY", "TRANZ"):
        found[name.lower()] = np.zeros(len(found["pore_volume"]))
        found[name.lower()][grid["ACTNUM"] > 0] = initial[name]
    pairs = zip(grid["NNC1"] - 1, grid["NNC2"] - 1, initial["TRANNNC"]) if "NNC1" in grid else ()
    return found, {(min(a, b), max(a, b)): value for a, b, value in pairs}


def faulted_deck(path, seed=0, grid="", edit="", unit="METRIC", **sections):
    """A small flood across a sloping fault, in rock with layers that thin and pinch out."""
    rng, shape = np.random.default_rng(seed), (6, 7, 8)
    cells = faulted_cases.faulted(shape, size=(60, 50, 5), throw=7, left=seed % 2)
    zcorn = cells.zcorn.copy()
    wedge = np.clip(np.linspace(-1, 1.5, shape[1] + 1), 0, 1).repeat(2)[1:-1, None]
    zcorn[5:] -= 5 * (1 - wedge)
    arrays = {
        "COORD": cells.coord,
        "ZCORN": zcorn,
        "ACTNUM": (rng.random(shape) > 0.06) | (np.arange(shape[2]) % 7 == 0),
        "PORO": rng.uniform(0.1, 0.3, shape),
        "NTG": rng.uniform(0.5, 1, shape),
        "MULTNUM": 1 + np.arange(shape[2]) // 3 + 3 * (np.indices(shape)[0] > 3),
    }
    arrays |= {f"PERM{a}": k * rng.lognormal(0, 0.7, shape) for a, k in zip("XYZ", (200, 150, 30))}
    text = {
        "props": f"SWOF\n{swof() * 2}{_FLUIDS}",
        "regions": "",
        "solution": "EQUIL\n" + "2000 250 2100 0 4* 0 /\n" * 5,
        "wells": "WELSPECS\nI G 1 1 1* WATER /\nP G 8 7 1* OIL /\n/\n"
        "COMPDAT\n'*' 2* 1 6 3* 0.2 /\n/",
        "schedule": "WCONINJE\nI WATER OPEN RATE 400 1* 400 /\n/\n"
        "WCONPROD\nP OPEN BHP 5* 230 /\n/\nTSTEP\n60*20 /",
        "runspec": "",
    } | sections
    Path(path).write_text(
        _RUNSPEC.format(dimens="8 7 6").replace("METRIC", f"{unit}\n{text['runspec']}")
        + "GRID\nINIT\n"
        + "".join(
            f"{name}\n" + "\n".join(f"{v:.10g}" for v in np.ravel(values) * 1) + " /\n"
            for name, values in arrays.items()
        )
        + f"FAULTS\nF1 4 4 1 7 1 6 X /\nF2 1 8 5 5 1 4 Y- /\n/\n{grid}\nEDIT\n{edit}\n"
        + f"PROPS\n{text['props']}\nREGIONS\n{text['regions']}\nSOLUTION\n{text['solution']}\n"
        + f"{SUMMARY}SCHEDULE\n{text['wells']}\n{text['schedule']}\nEND\n"
    )
    return Path(path)


_FLOOD = "WCONINJE\nI WATER OPEN RATE 400 1* 400 /\n/\nWCONPROD\nP OPEN BHP 5* 230 /\n/\n"
_DEPLETE = "WCONPROD\nP OPEN LRAT 3* 300 1* 100 /\n/\nTSTEP\n60*20 /"
_WET = "EQUIL\n" + "2000 250 2022 0 4* 0 /\n" * 5
_WEST = "AQUANCON\n1 1 1 1 7 4 6 I- /\n1 2 3 1 7 6 6 K+ 1* 0.5 /\n/"
_STEPS = "TSTEP\n15*20 /\n"
_DEAD_OIL = "PVCDO\n240 1.2 1e-4 3 2e-3 /\nPVTW\n100 1.02 4e-5 0.5 1e-4 /\nGRAVITY\n32 1.05 /\n"

#: The arguments of :func:`faulted_deck` for a small deck of each thing that is modelled.
FEATURES = {
    "plain": {},
    "field units": {
        "unit": "FIELD",
        "schedule": _FLOOD.replace("400 1* 400", "70 1* 2000") + 4 * _STEPS,
    },
    "barriers": {
        "grid": "PINCH\n/\nMINPV\n1000 /\nMULTFLT\nF1 0.05 /\n/\nMULTREGT\n2 3 0.2 /\n/\n"
        "EQUALS\nMULTZ- 0.1 4* 5 5 /\n/\nNNC\n2 2 1 7 6 6 1.5 /\n/",
        "edit": "MULTIPLY\nPORV 2 8 8 /\nTRANY 0.5 1 4 /\n/",
    },
    "capillary pressure": {"props": f"SWOF\n{swof(entry=1.5) * 2}{_FLUIDS}", "solution": _WET},
    "regions": {
        "props": f"SWOF\n{swof(entry=0.4)}{swof(0.25, 0.3, 1.0)}{_FLUIDS}",
        "regions": "EQUALS\nSATNUM 2 4* 4 6 /\nEQLNUM 2 5 8 1 7 1 6 /\n/",
        "solution": "EQUIL\n2030 252 2012 0 4* 0 /\n2000 249 2025 0.1 4* -5 /\n"
        + "2000 250 2100 /\n" * 3,
    },
    "default accuracy": {"solution": "EQUIL\n" + "2000 250 2017 /\n" * 5},
    "other tables": {
        "props": "SWFN\n"
        + "0.2 0 0.5\n0.4 0.05 1*\n0.7 0.3 0.1\n0.9 0.6 0 /\n" * 2
        + "SOF2\n"
        + "0.1 0\n0.25 0\n0.5 0.2\n0.8 0.9 /\n" * 2
        + _DEAD_OIL,
        "solution": _WET,
    },
    "given state": {"solution": "PRESSURE\n336*245 /\nSWAT\n168*0.15 168*0.4 /"},
    "Fetkovich": {
        "runspec": "AQUDIMS\n4* 2 200 /",
        "solution": f"{_WET}AQUFETP\n1 2020 1* 5e7 1e-4 20 1 /\n/\n{_WEST}",
        "schedule": _DEPLETE,
    },
    "Carter-Tracy": {
        "runspec": "AQUDIMS\n2* 2 36 2 200 /",
        "solution": f"{_WET}AQUCT\n1 2020 255 100 0.2 1e-4 400 20 120 1 1 /\n/\n{_WEST}",
        "schedule": _DEPLETE,
    },
    "influence table": {
        "runspec": "AQUDIMS\n2* 2 36 2 200 /",
        "props": f"SWOF\n{swof() * 2}{_FLUIDS}AQUTAB\n0.01 0.11\n1 0.8\n10 1.7\n100 4\n1000 22 /",
        "solution": f"{_WET}AQUCT\n1 2020 1* 100 0.2 1e-4 400 20 120 1 2 /\n/\n{_WEST}",
        "schedule": _DEPLETE,
    },
    "reservoir rates": {
        "schedule": "WCONINJE\nI WATER OPEN RESV 1* 400 400 /\n/\n"
        f"WCONPROD\nP OPEN RESV 300 200 2* 405 150 /\n/\n{4 * _STEPS}"
    },
    "history": {
        "schedule": f"WCONINJH\nI WATER OPEN 400 /\n/\nWCONHIST\nP OPEN RESV 330 0 /\n/\n{_STEPS}"
        f"WCONHIST\nP OPEN ORAT 300 30 /\n/\nWELTARG\nP BHP 200 /\n/\n{_STEPS}"
        f"WCONHIST\nP OPEN LRAT 200 170 /\n/\n{2 * _STEPS}"
    },
    "efficiency": {
        "schedule": f"{_FLOOD}WEFAC\nI 0.8 /\n/\n{2 * _STEPS}WEFAC\nP 0.5 /\n/\nGEFAC\nG 0.9 /\n/\n"
        + 2 * _STEPS
    },
    "workovers": {
        "schedule": f"{_FLOOD}{_STEPS}WELOPEN\nP SHUT 0 0 0 1 3 /\n/\n"
        f"WPIMULT\nI 0.5 /\nI 0.3 /\n/\n{_STEPS}"
        f"COMPDAT\nP 2* 1 1 OPEN 1* 8 /\nI 2* 1 2 OPEN 2* 0.3 1* 3 /\n/\n{_STEPS}"
        f"WELOPEN\nP STOP /\nI SHUT /\n/\nTSTEP\n3*20 /\nWELOPEN\n'*' OPEN /\n/\n{_STEPS}"
    },
    "conversion": {
        "schedule": "WCONPROD\nI OPEN ORAT 20 /\nP STOP ORAT 5 /\n/\nTSTEP\n5*20 /\n"
        f"{_FLOOD}{4 * _STEPS}"
    },
    "economic limit": {"schedule": f"{_FLOOD}WECON\nP 2* 0.6 2* WELL /\n/\n{4 * _STEPS}"},
    "horizontal": {
        "wells": "WELSPECS\nI G 1 1 1980 WATER 3* NO /\nP G 8 7 1* OIL /\n/\nCOMPDAT\n"
        + "".join(f"I 1 {j} 6 6 OPEN 2* 0.2 3* Y /\n" for j in range(1, 7))
        + "".join(f"P {i} 7 {9 - i} {9 - i} OPEN 2* 0.2 1* -1 1* X /\n" for i in range(5, 9))
        + "P 8 6 2 2 OPEN 2* 0.2 900 /\n/"
    },
}
