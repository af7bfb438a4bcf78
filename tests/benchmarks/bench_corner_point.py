"""Corner-point grids: their cost beside a regular grid's, and Reek from raw files. About 90 s."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import reek_cases
from faulted_cases import faulted, variogram_misses
from reference import data
from simulator_files import run_flow
from timing import Row, peak_gib, seconds

import strataloom as sl

MODEL = sl.Spherical((1000, 500, 10), azimuth=70)
SIZES = {"0.5 M": (50, 100, 100), "5 M": (50, 316, 316)}


def large(shape):
    """Left-handed, with sloping pillars and three zones."""
    return faulted(shape, (25, 25, 1), left=True, zones=np.arange(shape[0]) // 17)


def costs(name, shape):
    grid = large(shape)
    coord, zcorn, target = grid.coord, np.array(grid.zcorn), name == "5 M"

    def geometry():
        own = sl.CornerPointGrid(coord, zcorn)
        return own.volumes, own.centres

    yield Row(
        f"{name}: build, volumes, centres", f"{seconds(geometry):.3g} s", target="3 s" * target
    )
    yield Row(f"{name}: connections", f"{seconds(lambda: grid.connections):.3g} s")
    rng = np.random.default_rng(0)
    points = grid.centres.reshape(-1, 3)[rng.integers(grid.size, size=10**6)]
    points = (points + rng.normal(0, (10, 10, 1), points.shape)).T
    took = seconds(lambda: grid.locate(*points))
    yield Row(f"{name}: locate a million points", f"{took:.3g} s", target="2 s" * target)

    regular = sl.Grid(*shape[::-1], 25, 25, 1, rotation=25)
    for n in (1, 16):
        ours, theirs = (
            seconds(lambda: sl.SGS(own.replace(), MODEL).simulate(n, 1, progress=False), 1)
            for own in (grid, regular)
        )
        times = f"{ours:.3g} s", f"regular {theirs:.3g} s", f"{ours / theirs:.2f} of its time"
        yield Row(f"{name}: SGS of {n}", *times, "1.3" * target)
    script = f"""
from faulted_cases import faulted
import strataloom as sl
sl.SGS(faulted({shape}), sl.Spherical(400)).simulate(progress=False)"""
    yield Row(f"{name}: peak memory of a grid and one SGS", f"{peak_gib(script):.2f} GiB")


def reek():
    grid, _, wells, facies, poro, perm = reek_cases.modelled(50, seed=1)
    oil = sl.oil_in_place(poro, contact=1700, sw=0.2, bo=1.1, progress=False).summary().loc["total"]
    yield Row("Reek: oil in place, P10 to P90", f"{oil.p10:.3g} to {oil.p90:.3g} m³")
    for own in (grid, grid.replace(zones=None)):
        cubes = sl.SGS(own, reek_cases.VARIOGRAM).simulate(32, seed=2, progress=False).values
        worst = max(variogram_misses(grid, cubes, reek_cases.VARIOGRAM).values(), key=abs)
        zones = "no" if own.zones is None else "three"
        yield Row(
            f"Reek, {zones} zones: the variogram's worst miss", f"{worst:+.3f}", target="0.07"
        )
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(shutil.copytree(data("fields/reek/deck"), Path(folder, "deck")))
        for path in deck.rglob("*"):
            path.chmod(0o700)
        for name, cubes in {
            "reek.poro": {"PORO": poro[0]},
            "reek.perm": {key: perm[0] for key in ("PERMX", "PERMY", "PERMZ")},
        }.items():
            sl.write_grdecl(cubes, deck / "include/grid" / name, geometry=False)
        path = deck / "model/REEK_DISGAS.DATA"
        schedule = deck / "include/schedule/reek_history.sch"
        schedule.write_text("DATES".join(schedule.read_text().split("DATES")[:5]))
        run_flow(path)
        theirs = float(
            sl.read_grid(path.with_suffix(".INIT"), names="PORV")["PORV"].sum(dtype=float)
        )
        days = float(sl.read_summary(path.with_suffix(".SMSPEC")).time[-1])
    ours = np.nansum(poro[0].values * grid.volumes)
    case = f"Reek: its deck, run for {days:.0f} days with our rock"
    yield Row(case, f"{ours:.7g} m³", f"Flow {theirs:.7g}", f"{ours / theirs - 1:.0e}", "1e-4")


def norne():
    grid = sl.read_geometry(data("fields/norne/NORNE_ATW2013.DATA")).replace(zones=[1] * 22)
    for azimuth in (30, 120):
        model = sl.Spherical((900, 400, 15), azimuth=azimuth)
        cubes = sl.GRFS(grid, model).simulate(16, seed=2, progress=False).values
        worst = max(variogram_misses(grid, cubes, model).values(), key=abs)
        yield Row(f"Norne, azimuth {azimuth}: the variogram's worst miss", f"{worst:+.3f}")


def run():
    for name, shape in SIZES.items():
        yield from costs(name, shape)
    yield from reek()
    yield from norne()
