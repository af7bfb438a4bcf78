"""``python -m strataloom demo``: inverts the example reservoir, and saves a figure."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np

import strataloom as sl

from ._core.atomic import replacing


def demo(figure: Path) -> None:
    field = sl.datasets.channel_reservoir()
    print(f"A channelised reservoir of {field.grid.size:,} cells, with 12 wells and noisy seismic.")
    start = time.perf_counter()
    prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
    result = sl.invert_impedance(prior, field.seismic, field.wavelet, n=32, iterations=6, seed=1)
    seconds = time.perf_counter() - start

    mean = result.realizations.mean("realization")
    with_truth = np.corrcoef(mean.values.ravel(), field.truth["ai"].values.ravel())[0, 1]
    print(result.history.round(3).to_string())
    print(f"192 realizations took {seconds:.1f} s.")
    print(
        f"Correlation of the best one's synthetic with the seismic: {result.correlations.max():.3f}"
    )
    print(f"Correlation of the ensemble mean with the true impedance: {with_truth:.3f}")
    figure.parent.mkdir(parents=True, exist_ok=True)
    with replacing(figure) as temporary:
        result.plot().savefig(temporary, dpi=110)
    print(f"Saved {figure}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m strataloom", description=sl.__doc__)
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "demo", help="invert an example reservoir's seismic"
    )
    command.add_argument("--figure", type=Path, default=Path("demo.png"), help="where to save it")
    try:
        demo(parser.parse_args().figure)
    except (sl.EngineError, sl.InputError, OSError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
