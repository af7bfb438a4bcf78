"""The history-matching cases of Caers (2002) and Oliveira (2016), for tests and benchmarks."""

from types import SimpleNamespace

import numpy as np
from reference import cases
from scipy import ndimage

import strataloom as sl


def training_image(kind):
    if kind == "channels":
        return cases().strebelle()
    # Diagonal ellipses, or thin fractures in two sets, dropped at random.
    rng, (y, x) = np.random.default_rng(0), np.indices((200, 200))
    image = np.zeros((200, 200), bool)
    while image.mean() < (0.3 if kind == "ellipses" else 0.2):
        angle, long, short = (45, 12, 4) if kind == "ellipses" else (rng.choice([0, 90]), 18, 1)
        dx, dy = x - rng.uniform(-10, 210), y - rng.uniform(-10, 210)
        sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
        image |= np.hypot((dx * sin + dy * cos) / long, (dx * cos - dy * sin) / short) < 1
    return image.astype(np.uint8)[np.newaxis]


def caers(kind, seed, five_spot=False):
    """A waterflood through a realization of the prior, of which the wells' facies are known."""
    size = 100 if five_spot else 50
    grid, near, far = sl.Grid(size, size, dx=3, dy=3, dz=15), 1.5, 3 * size - 1.5
    corners = [(near, near), (far, near), (near, far), (far, far)] if five_spot else [(far, far)]
    inlet = (3 * size / 2 + 1.5,) * 2 if five_spot else (near, near)
    wells = [sl.Injector("I", *inlet, rate=111 * len(corners))]
    wells += [sl.Producer(f"P{n}", *xy, bhp=45) for n, xy in enumerate(corners, 1)]
    flow = sl.FlowModel(grid, wells, times=np.arange(20, 601, 20), pressure=45)

    prior = sl.SNESIM(grid, training_image(kind))
    truth = prior.simulate(seed=1000 + seed, progress=False)[0]
    logs = [(w.x, w.y, truth.sel(x=w.x, y=w.y).item()) for w in wells]
    data = dict(zip(("x", "y", "facies"), zip(*logs)))
    permeability = {0: 50, 1: 1500} if five_spot else {0: 150, 1: 750}
    observed = flow.run(0.2, np.where(truth, permeability[1], permeability[0]), progress=False)
    return dict(
        prior=prior.replace(data=data, column="facies"),
        flow=flow,
        observed=observed.drop_sel(well="I"),
        sigma={"water_cut": 0.02},
        porosity={0: 0.2, 1: 0.2},
        permeability=permeability,
    )


def thesis(seed, shape=(20, 75, 60)):
    """Stanford V on the thesis's grid, with its twelve oil rates and staggered starts."""
    full, (nz, ny, nx) = cases().stanford_v(seed), shape
    zoom = np.divide(shape, full.poro.shape)
    truth = {k: ndimage.zoom(getattr(full, k), zoom, order=0) for k in ("ai", "poro", "perm")}
    cell = (3000 / nx, 3750 / ny, 40 / nz)
    grid = sl.Grid(nx, ny, nz, *cell, origin=(0, 0, 0))
    logs = cases().drill(cell, 12, seed, **truth)

    # The thesis's rates in stb/day, taken as m³/day so that water arrives within three years.
    rates = [100, 150, 150, 250, 250, 250, 250, 300, 300, 300, 350, 350]
    starts = [0] * 3 + [300] * 4 + [420] * 3 + [540] * 2
    limits = [310, 276, 241, 69, 69, 69, 69, 69, 69, 55, 34, 34]
    heads = logs.groupby("well", sort=False)[["x", "y"]].first()
    wells = [
        sl.Producer(name, x, y, oil_rate=rate, bhp=limit, start=start)
        for (name, x, y), rate, limit, start in zip(heads.itertuples(), rates, limits, starts)
    ]
    times, aquifer = np.arange(30, 1081, 30), sl.Aquifer(1500)
    flow = sl.FlowModel(grid, wells, times, pressure=350, aquifer=aquifer)

    variogram = sl.Spherical((600, 600, 5.5))
    return SimpleNamespace(
        truth=truth,
        arguments=dict(
            flow=flow,
            observed=flow.run(truth["poro"], truth["perm"], progress=False),
            sigma={"bhp": 2, "water_rate": sl.Relative(0.1, floor=5)},
            porosity=sl.DSS(grid, variogram, logs, "poro", given="ai"),
            permeability=sl.DSS(grid, variogram, logs, "perm", given="poro"),
            impedance=sl.DSS(grid, variogram, logs, "ai"),
            seismic=cases().forward(truth["ai"], full.wavelet),
            wavelet=full.wavelet,
        ),
    )


def all_the_data(seed, shape=(20, 40, 40), error=0.02):
    """A block of Stanford V with logs, noisy seismic, four well tests and a five-spot's history."""
    full, rng = cases().stanford_v(seed), np.random.default_rng(seed)
    corner = rng.integers(0, np.subtract(full.poro.shape, shape))
    block = tuple(slice(start, start + size) for start, size in zip(corner, shape))
    truth = {name: getattr(full, name)[block] for name in ("ai", "poro", "perm")}
    grid = sl.Grid(*shape[::-1], dx=25, dy=25, dz=4)
    logs = cases().drill((25, 25, 4), 8, seed, **truth)
    seismic = cases().forward(truth["ai"], full.wavelet)
    hiss = ndimage.convolve1d(rng.normal(size=shape), full.wavelet, axis=0)

    east, north = 25 * shape[2], 25 * shape[1]
    heads = [(x * east + 12, y * north + 12) for x in (0.15, 0.8) for y in (0.15, 0.8)]
    wells = [sl.Producer(f"P{n}", *xy, bhp=150) for n, xy in enumerate(heads, 1)]
    wells.append(sl.Injector("I", east / 2 + 12, north / 2 + 12, rate=grid.size / 8))
    flow = sl.FlowModel(grid, wells, times=np.arange(90, 1801, 90))
    tests = []
    for number, head in enumerate(heads, 1):
        test = sl.WellTest(*head, 120, porosity=1, error=error, name=f"P{number}")
        tests.append(test.replace(porosity=truth["poro"][test.volume(grid).values].mean()))

    variogram = sl.Spherical(full.ranges)
    return SimpleNamespace(
        truth=truth,
        arguments=dict(
            flow=flow,
            observed=flow.run(truth["poro"], truth["perm"], progress=False),
            sigma={"bhp": 2, "oil_rate": sl.Relative(0.05, floor=5), "water_cut": 0.02},
            porosity=sl.DSS(grid, variogram, logs, "poro", given="ai"),
            permeability=sl.DSS(grid, variogram, logs, "perm", given="poro"),
            impedance=sl.DSS(grid, variogram, logs, "ai"),
            seismic=seismic + 0.2 * seismic.std() * hiss / hiss.std(),
            wavelet=full.wavelet,
            tests=tests,
        ),
    )


def honoured(result, arguments):
    """How well a match of `all_the_data` holds each kind, measured without the library."""
    models, logs = result.models, arguments["porosity"].data
    at_wells = models.sel({axis: logs[axis].to_xarray() for axis in "xyz"})
    columns = {"impedance": "ai", "porosity": "poro", "permeability": "perm"}
    synthetic = cases().forward(models["impedance"].values.astype(float), arguments["wavelet"])
    grid, porosity = arguments["flow"].grid, models["porosity"].values
    errors = np.array(
        [
            (porosity[:, test.volume(grid).values].mean(axis=1) / test.porosity - 1) / test.error
            for test in arguments["tests"]
        ]
    )
    # The priors' own misfit, before any data but the wells.
    poro = arguments["porosity"].simulate(16, seed=1, progress=False)
    perm = arguments["permeability"].simulate(seed=2, secondary=poro, progress=False)
    history = arguments["observed"], arguments["sigma"]
    prior = sl.misfit(arguments["flow"].run(poro, perm, progress=False), *history).median()
    return SimpleNamespace(
        wells=all((at_wells[n].values == logs[c].to_numpy("f4")).all() for n, c in columns.items()),
        seismic=min(cases().correlation(cube, arguments["seismic"]) for cube in synthetic),
        tests=np.sqrt((errors**2).mean(axis=1)).max(),
        worst_test=np.abs(errors).max(),
        production=float(result.misfits.median() / prior),
        of_start=result.misfits.median() / result.history["median_misfit"].iloc[0],
    )


def egg(truth, step=90):
    """The Egg waterflood (Jansen, 2013), with one of its permeabilities as the truth."""
    permeabilities = cases().egg_permeabilities()
    grid = sl.Grid(60, 60, 7, 8, 8, 4, (0, 0, 4000), active=~np.isnan(permeabilities[0]))
    injectors = [(5, 57), (30, 53), (2, 35), (27, 29), (50, 35), (8, 9), (32, 2), (57, 6)]
    producers = [(16, 43), (35, 40), (23, 16), (43, 18)]
    heads = 8 * (np.array(injectors + producers) - 0.5)
    wells = [sl.Injector(f"I{n}", *xy, rate=79.5, bhp=420) for n, xy in enumerate(heads[:8], 1)]
    wells += [sl.Producer(f"P{n}", *xy, bhp=395) for n, xy in enumerate(heads[8:], 1)]
    fluids = sl.Fluids(5, 1, 900, 1000, 1e-5, 1e-5, 0, 0.2, 0.1, (3, 4), (0.75, 0.8))
    flow = sl.FlowModel(grid, wells, np.arange(step, 1801, step), 400, fluids)
    return dict(
        flow=flow,
        observed=flow.run(0.2, permeabilities[truth], progress=False),
        sigma={"oil_rate": sl.Relative(0.05, 1), "water_rate": sl.Relative(0.05, 1), "bhp": 0.5},
        porosity=0.2,
        permeability=np.delete(permeabilities, truth, axis=0),
    )
