"""Real grids through OPM Flow and VTK, and each format at ten times a size. About 40 s."""

import itertools
import re
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from faulted_cases import faulted
from reference import data
from simulator_files import SOLUTION, deck, run_flow
from timing import Row, against

import strataloom as sl

DECKS = {"Reek": "reek/deck/model/REEK_DISGAS.DATA", "Norne": "norne/NORNE_ATW2013.DATA"}
#: A format, its writer, the writer's options and the file's name.
FORMATS = [
    ("EGRID", sl.write_egrid, {}, "A.EGRID"),
    ("binary ROFF", sl.write_roff, {}, "a.roff"),
    ("ASCII ROFF", sl.write_roff, {"binary": False}, "a.roffasc"),
    ("GRDECL", sl.write_grdecl, {}, "a.grdecl"),
]


def cpu(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def flows_pore_volumes(path, text=None):
    return sl.read_grid(run_flow(path, text, dry=True).with_suffix(".INIT"), names="PORV")["PORV"]


def differences(case, ours, peer, theirs, target=""):
    """Of the sums, and in the cell that differs most."""
    worst = np.nanmax(np.abs(ours / theirs - 1))
    sums = [np.nansum(values, dtype=float) for values in (ours, theirs)]
    found = f"{sums[0] / sums[1] - 1:.0e}, worst cell {worst:.0e}"
    return Row(case, f"{sums[0]:.7g} m³", f"{peer} {sums[1]:.7g}", found, target)


def in_opm_flow(folder, name, grid, rock):
    ours = grid.blanked(grid.volumes * rock["PORO"].values * np.asarray(rock.get("NTG", 1)))
    theirs = flows_pore_volumes(folder / DECKS[name]).values
    yield differences(f"{name}: pore volume of the deck", ours, "Flow", theirs, "1e-4")
    cubes = {
        key: rock[key].values for key in ("PORO", "NTG", "PERMX", "PERMY", "PERMZ") if key in rock
    }
    sl.write_grdecl(cubes, folder / "model.inc", grid)
    sl.write_grdecl(cubes, folder / "rock.inc", grid, geometry=False)
    sl.write_egrid(grid.replace(faults={}), folder / "G.EGRID")
    rest, size = SOLUTION + "SCHEDULE\nTSTEP\n1 /\n", f"{grid.nx} {grid.ny} {grid.nz}"
    for form, start in (
        ("GRDECL", "INCLUDE\nmodel.inc"),
        ("EGRID", "GDFILE\nG.EGRID /\nINCLUDE\nrock.inc"),
    ):
        theirs = flows_pore_volumes(folder / "B.DATA", deck(f"{start} /\n", size=size, rest=rest))
        yield differences(f"{name}: pore volume of our {form}", ours, "Flow", theirs.values, "1e-4")


def in_vtk(folder, name, grid):
    legacy, verdict = (
        pytest.importorskip(f"vtkmodules.vtk{n}") for n in ("IOLegacy", "FiltersVerdict")
    )
    sl.write_vtk(grid, folder / "a.vtk")
    reader, sizes = legacy.vtkUnstructuredGridReader(), verdict.vtkCellSizeFilter()
    reader.SetFileName(str(folder / "a.vtk"))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    mesh, ours = sizes.GetOutput(), grid.volumes[grid.active]
    theirs = np.array(mesh.GetCellData().GetArray("Volume"))
    yield differences(f"{name}: bulk volume of our VTK", ours, "VTK's five tetrahedra", theirs)
    # Tetrahedra cut across warped faces. Gauss's rule on VTK's own shape functions is exact.
    links = np.array(mesh.GetCells().GetConnectivityArray()).reshape(-1, 8)
    corners, slopes, theirs = np.array(mesh.GetPoints().GetData())[links], np.zeros(24), 0
    for place in itertools.product(0.5 + np.array([-1, 1]) / 12**0.5, repeat=3):
        mesh.GetCell(0).InterpolateDerivs(place, slopes)
        theirs += np.linalg.det(slopes.reshape(3, 8) @ (corners - corners[:, :1])) / 8
    yield differences(f"{name}: bulk volume of our VTK", ours, "VTK's hexahedra", theirs, "1e-4")


def reek_with_new_rock(folder, grid):
    """The deck itself, with our porosity for its own, through its first report steps."""
    path, poro = folder / DECKS["Reek"], np.random.default_rng(0).uniform(0.1, 0.3, grid.shape)
    sl.write_grdecl(
        {"PORO": poro}, folder / "reek/deck/include/grid/reek.poro", grid, geometry=False
    )
    schedule = folder / "reek/deck/include/schedule/reek_history.sch"
    schedule.write_text("DATES".join(re.split("(?m)^DATES", schedule.read_text())[:3]))
    theirs = sl.read_grid(run_flow(path).with_suffix(".INIT"))["PORV"].values
    case = f"Reek runs {sl.read_summary(path).time.values[-1]:g} days with our porosity"
    yield differences(case, grid.blanked(grid.volumes * poro), "Flow", theirs, "1e-4")


def growth(folder):
    grids = [faulted((nz, 100, 100)) for nz in (10, 100)]
    for form, write, options, name in FORMATS:
        written, read = [], []
        for grid in grids:
            written.append(cpu(lambda: write(grid, folder / name, **options)))
            read.append(cpu(lambda: sl.read_geometry(folder / name)))
        for verb, (small, large) in (("Write", written), ("Read", read)):
            case, tenth = f"{verb} {form}, 1 M cells, CPU", f"a tenth: {small:.2g} s"
            yield Row(case, f"{large:.2g} s", tenth, f"{large / small:.1f}x", "about 10x")
    ecl, path = pytest.importorskip("opm.io.ecl"), folder / "A.EGRID"
    ours, theirs = cpu(lambda: sl.read_geometry(path).volumes), cpu(
        lambda: ecl.EGrid(str(path)).cellvolumes()
    )
    yield against("Volumes from an EGRID, 1 M cells, CPU", ours, "opm.io", theirs)


def fields(folder):
    for name, path in DECKS.items():
        part = Path(path).parent if name == "Norne" else Path("reek/deck")
        shutil.copytree(data(f"fields/{part}"), folder / part, copy_function=shutil.copyfile)
        for inner in (folder / part, *(folder / part).rglob("*/")):
            inner.chmod(0o755)
        grid = sl.read_geometry(folder / path, minpv=True)
        yield from in_opm_flow(folder, name, grid, sl.read_grid(folder / path))
        yield from in_vtk(folder, name, grid)
        if name == "Reek":
            yield from reek_with_new_rock(folder, grid)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from fields(Path(folder))
        yield from growth(Path(folder))
