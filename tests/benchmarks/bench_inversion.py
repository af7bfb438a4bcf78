"""Global stochastic inversion: time, memory and scaling."""

import textwrap

import reference
from timing import Row, peak_gib, seconds

import strataloom as sl

STANFORD_V = """
    import reference, strataloom as sl
    case = reference.cases().stanford_v()
    prior = sl.DSS(sl.Grid(**case.grid), sl.Spherical(case.ranges), case.wells, "ai")
    sl.invert_impedance(prior, case.seismic, case.wavelet, seed=1, progress=False)
"""
STANFORD_VI_SIZE = """
    import strataloom as sl
    field = sl.datasets.channel_reservoir(150, 200, 200)
    prior = sl.DSS(field.grid, field.variogram, field.wells, "ai")
    sl.invert_impedance(prior, field.seismic, field.wavelet, seed=1, progress=False)
"""


def invert(grid, variogram, case, **options):
    prior = sl.DSS(grid, variogram, case.wells, "ai", **options)
    return sl.invert_impedance(prior, case.seismic, case.wavelet, 32, 6, seed=1, progress=False)


def run():
    case, line = reference.cases().stanford_v(), reference.cases().f3()
    grid, model = sl.Grid(**case.grid), sl.Spherical(case.ranges)
    small = seconds(lambda: invert(grid, model, case))
    yield Row("Inversion of Stanford V, 32 by 6", f"{small:.3g} s", target="gstat's SGS / 10")
    yield Row("Its memory", f"{peak_gib(textwrap.dedent(STANFORD_V)):.2f} GiB", target="1 GiB")
    threads = sl.set_threads(1)
    alone = seconds(lambda: invert(grid, model, case), warm=False)
    sl.set_threads(threads)
    ratio = f"{alone / small:.3g}x"
    yield Row(f"On {threads} threads", f"{small:.3g} s", f"one {alone:.3g} s", ratio, "1.7x")

    f3 = (sl.Grid(**line.grid), sl.Spherical(line.ranges), line)
    yield Row("Inversion of the F3 line", f"{seconds(lambda: invert(*f3, trend=line.trend)):.3g} s")

    field = sl.datasets.channel_reservoir(150, 200, 200)
    large = seconds(lambda: invert(field.grid, field.variogram, field), 1, warm=False)
    ratio = f"{large / field.grid.size / (small / grid.size):.2f}x Stanford V's a cell"
    yield Row("Inversion of 150 x 200 x 200", f"{large:.3g} s", ratio=ratio, target="under 1.5x")
    memory = peak_gib(textwrap.dedent(STANFORD_VI_SIZE))
    yield Row("Its memory", f"{memory:.2f} GiB", target="6 GiB")
