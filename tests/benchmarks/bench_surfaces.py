"""Building, blocking, upscaling and summing on a faulted grid, at two sizes. It takes 30 s."""

import time

import numpy as np
from timing import Row

import strataloom as sl


def steps(field, dx):
    """Each step's name and CPU seconds, on a grid of 100 layers."""
    times, surfaces = {}, list(field.surfaces.values())

    def timed(name, work):
        start = time.process_time()
        result = work()
        times[name] = time.process_time() - start
        return result

    def build(layers, dx):
        return sl.CornerPointGrid.from_surfaces(
            surfaces, layers, dx, faults=field.traces, fault_dip=62
        )

    grid = timed("from_surfaces, two sloping faults", lambda: build([40, 20, 40], dx))
    poro = grid.label(np.random.default_rng(0).random((4, *grid.shape), np.float32))
    nested, other = sl.coarsen(grid, i=3, j=3, k=5), build([8, 4, 8], 2.5 * dx)
    quiet = {"progress": False}
    timed("block_logs, nine wells", lambda: sl.block_logs(grid, field.logs, "poro"))
    timed("upscale, nested, 4 cubes", lambda: sl.upscale(poro, nested, **quiet))
    timed("upscale, not nested, 4 cubes", lambda: sl.upscale(poro, other, **quiet))
    contacts = field.contact + np.arange(4)
    timed("oil_in_place, 4 contacts", lambda: sl.oil_in_place(poro, contact=contacts, **quiet))
    return grid.size, times


def run():
    field = sl.datasets.faulted_field(15, 10, (2, 1, 2))
    steps(field, 100)
    (few, small), (many, large) = steps(field, 25), steps(field, 12.5)
    for name, seconds in large.items():
        growth = f"{seconds / small[name]:.1f}x for {many / few:.1f}x the cells"
        yield Row(f"{name}, {many / 1e6:.1f} M cells", f"{seconds:.2f} CPU s", "", growth, "linear")
