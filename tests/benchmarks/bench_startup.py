"""From `import strataloom` to the first small realization, in a new process."""

import reference
from timing import Row, seconds

FIRST = "import strataloom as sl; sl.SGS(sl.Grid(20, 20), sl.Spherical(5)).simulate(seed=1)"


def run():
    def start(script):
        return seconds(lambda: reference.python(script, check=True), 5)

    extra = start(FIRST) - start("import xarray")
    yield Row("Import to first realization, beyond xarray's", f"{extra:.2f} s", target="2 s")
