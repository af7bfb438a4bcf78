"""How one flow run's cost grows with its cells and wells, and falls with threads. Two minutes."""

import flow_cases
from timing import Row, peak_gib, seconds

import strataloom as sl

SMALL, LARGE = (110, 30, 30), (220, 60, 76)


def timed(case, threads, **options):
    flow, *rock = case
    before = sl.set_threads(threads)
    try:
        return seconds(lambda: flow.run(*rock, progress=False), **options)
    finally:
        sl.set_threads(before)


def run():
    small, large = flow_cases.spe10(*SMALL), flow_cases.spe10(*LARGE)
    few, many = timed(small, 1), timed(large, 1, repeats=1, warm=False)
    growth = many / large[0].grid.size / (few / small[0].grid.size)
    yield Row("Flow: 99,000 cells of SPE10's rock, one thread", f"{few:.3g} s")
    yield Row("... 1,003,200 cells", f"{many:.3g} s", "a cell's cost", f"{growth:.2f}x", "2x")
    both = timed(large, 2, repeats=1, warm=False)
    yield Row("... on two threads", f"{both:.3g} s", "one thread", f"{many / both:.2f}x", "1.5x")
    script = f"import flow_cases as c; f, *r = c.spe10{LARGE}; f.run(*r, progress=False)"
    yield Row("... peak memory", f"{peak_gib(script):.2f} GiB", target="1.5 GiB")

    twenty, hundreds = (timed(flow_cases.scattered(wells), 1) for wells in (20, 200))
    ratio = f"{hundreds / twenty:.2f}x"
    yield Row("Flow: 200 wells", f"{hundreds:.3g} s", f"20 wells {twenty:.3g} s", ratio)
