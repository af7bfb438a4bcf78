"""Flow cases that the tests run small and the benchmark at full size: (flow, porosity, mD)."""

import numpy as np
import reference
from scipy import ndimage

import strataloom as sl


def five_spot(size=100, reports=50):
    """Strebelle's channels at 1500 and 50 mD, flooded with one pore volume."""
    sand = reference.cases().strebelle()[:, :100, :100][:, :: 100 // size, :: 100 // size]
    grid = sl.Grid(size, size, dx=1000 / size, dy=1000 / size, dz=5, origin=(0, 0, 2000))
    corners = [(1, 1), (999, 1), (1, 999), (999, 999)]
    wells = [sl.Producer(f"P{n}", x, y, bhp=150) for n, (x, y) in enumerate(corners, 1)]
    wells.append(sl.Injector("I", 505, 505, rate=600))
    flow = sl.FlowModel(grid, wells, np.linspace(0, 1500, reports + 1)[1:])
    return flow, 0.2, np.where(sand == 1, 1500.0, 50.0)


def spe10(ny=220, nx=60, nz=2):
    """Layers 84 and 85 of SPE10's second model, or a corner of them, with its fluids.

    Further pairs of layers are the same two, each shifted by a random distance.
    """
    shifts = np.random.default_rng(0).integers((220, 60), size=(nz // 2, 2))
    shifts[0] = 0

    def stacked(name):
        path = reference.data(f"spe10/model2-layers84-85/{name}.geos")
        layers = np.loadtxt(path).reshape(2, 220, 60)
        return np.concatenate([np.roll(layers, shift, (1, 2))[:, :ny, :nx] for shift in shifts])

    porosity, kx, kz = map(stacked, ("poro", "permx", "permz"))
    grid = sl.Grid(nx, ny, nz, 6.096, 3.048, 0.6096, origin=(0, 0, 3658))
    corners = [(x, y) for y in grid.y[[0, -1]] for x in grid.x[[0, -1]]]
    wells = [sl.Producer(f"P{n}", x, y, bhp=276) for n, (x, y) in enumerate(corners, 1)]
    rate = 20 * grid.size / 26400
    wells.append(sl.Injector("I", grid.x[nx // 2], grid.y[ny // 2], rate=rate, bhp=690))
    fluids = sl.Fluids(3, 0.3, 849, 1025, 4.1e-5, 4.4e-5, 1.5e-5)
    flow = sl.FlowModel(grid, wells, np.arange(50, 2001, 50), 414, fluids, kv_kh=kz / kx)
    return flow, porosity, kx


def scattered(wells):
    """So many injectors and producers at random in 100 x 100 x 5 cells, at one total rate."""
    rng = np.random.default_rng(2)
    grid = sl.Grid(100, 100, 5, 25, 25, 4, origin=(0, 0, 2000))
    scores = ndimage.gaussian_filter(rng.normal(size=grid.shape), (0.7, 3, 3))
    places = grid.centres[0].reshape(-1, 3)[rng.choice(10_000, wells, replace=False), :2]
    rate = 8000 / wells
    drilled = [sl.Injector(f"I{n}", *at, rate=rate, bhp=400) for n, at in enumerate(places[::2])]
    drilled += [
        sl.Producer(f"P{n}", *at, liquid_rate=rate, bhp=100) for n, at in enumerate(places[1::2])
    ]
    flow = sl.FlowModel(grid, drilled, np.arange(60, 1801, 60))
    return flow, 0.2, 200 * np.exp(scores / scores.std())


def stanford(shape):
    """Stanford V's porosity and permeability, resampled over its whole extent."""
    case = reference.cases().stanford_v()
    zoom = np.divide(shape, case.poro.shape)
    grid = sl.Grid(*shape[::-1], *(np.array([4, 25, 25]) / zoom)[::-1], origin=(0, 0, 2000))
    return grid, *(ndimage.zoom(cube, zoom, order=0) for cube in (case.poro, case.perm))


def stanford_block(nz=10, size=40):
    """A waterflood of a corner of Stanford V, in which water slumps under the oil."""
    case = reference.cases().stanford_v()
    porosity, permeability = (cube[:nz, :size, :size] for cube in (case.poro, case.perm))
    grid = sl.Grid(size, size, nz, 25, 25, 4, origin=(0, 0, 2000))
    corners = [(x, y) for y in grid.y[[1, -2]] for x in grid.x[[1, -2]]]
    wells = [sl.Producer(f"P{n}", x, y, bhp=170) for n, (x, y) in enumerate(corners, 1)]
    rate = 0.6 * porosity.sum() * 2500 / 3600
    wells.append(sl.Injector("I", grid.x[size // 2], grid.y[size // 2], rate=rate))
    return sl.FlowModel(grid, wells, np.arange(120, 3601, 120), kv_kh=0.3), porosity, permeability


def depletion(shape=(20, 75, 60)):
    """Twelve oil-rate producers over an aquifer for three years, staggered as by Oliveira."""
    grid, porosity, permeability = stanford(shape)
    starts = [0, 0, 0, 300, 300, 300, 300, 420, 420, 420, 540, 540]
    rates = [200, 300, 300, 500, 500, 500, 500, 600, 600, 600, 700, 700]
    limits = [230, 210, 190, 120, 120, 120, 120, 120, 120, 100, 80, 80]
    places = [(x, y) for y in (450, 1250, 2050, 2850) for x in (350, 1050, 1750)]
    above = range(shape[0] * 3 // 5)
    wells = [
        sl.Producer(f"P{n + 1}", *places[n], oil_rate=rate, bhp=bhp, start=start, layers=above)
        for n, (start, rate, bhp) in enumerate(zip(starts, rates, limits))
    ]
    days = np.arange(30, 1081, 30)
    flow = sl.FlowModel(grid, wells, days, 300, aquifer=sl.Aquifer(1500), contact=2084)
    return flow, porosity, permeability


def disagreement(ours, theirs):
    """The worst well's RMS difference in water cut, and the largest relative one in BHP.

    A dying well's water cut and BHP jump as it stops. A report at which one simulator has stopped
    it, and the other has it under 1% of its peak rate, is left out.
    """
    rates = [result.oil_rate + result.water_rate for result in (ours, theirs)]
    last_drops = np.maximum(*rates) < 0.01 * rates[1].max("time")
    ours = ours.where(~(last_drops & ((rates[0] > 0) != (rates[1] > 0))))
    cut = np.sqrt(((ours.water_cut - theirs.water_cut) ** 2).mean("time")).max()
    return float(cut), float(abs(ours.bhp / theirs.bhp - 1).max())
