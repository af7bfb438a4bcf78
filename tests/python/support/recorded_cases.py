"""Recorded seismic at a well whose log the inversion is not given, and flawed synthetic seismic."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import reference
from scipy import signal

import strataloom as sl

POSEIDON = "elastic/poseidon"


def imperfect(geology, kind, seed):
    """`geology` names a reference case, and `kind` its seismic's flaws."""
    flaws = reference.module("imperfect")
    case = getattr(reference.cases(), geology)(seed)
    case = flaws.imperfect(case, flaws.FIELD if kind == "field" else kind, seed)
    grid = sl.Grid(**case.grid)
    case.seismic = grid.label(case.seismic)
    case.prior = sl.DSS(grid, sl.Spherical(case.ranges), case.wells, "ai")
    return case


def torosa_logs():
    return sl.read_las(reference.data(f"{POSEIDON}/Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS.gz"))


def torosa():
    """The trace along Torosa-1 (ConocoPhillips and Geoscience Australia, CC BY 4.0)."""
    trace = sl.read_segy(reference.data(f"{POSEIDON}/Torosa1_seismic_alongwell_0_0.sgy"))
    logs = torosa_logs()
    logs = logs[logs["AIMP_CS"] > 0]
    grid = sl.Grid.from_array(trace)
    x, y = (float(axis[0]) for axis in (grid.x, grid.y))
    log = pd.DataFrame({"x": x, "y": y, "z": logs["TIME"], "ai": logs["AIMP_CS"] / 1000})
    return trace.sel(z=slice(2400, 2996)), log


def f3():
    case = reference.cases().f3()
    return sl.Grid(**case.grid).label(case.seismic), case.wells


def blind(seismic, log, seed=1, **options):
    """Tie a log, and invert with only its 8 Hz trend and the histogram of the rest."""
    tie = sl.tie_well(seismic, log, **options)
    logged = tie.traces.dropna(subset="impedance")
    seismic = seismic.sel(z=slice(logged["z"].min(), logged["z"].max()))
    grid = sl.Grid.from_array(seismic)
    values = np.interp(grid.z, logged["z"], logged["impedance"])
    place = {"x": log["x"].iloc[0], "y": log["y"].iloc[0]}
    blocked = pd.DataFrame({**place, "z": grid.z, "ai": values})
    trend = sl.low_frequency_trend(grid, blocked, "ai", wavelength=125, progress=False)
    smooth = trend.sel(place, method="nearest").values
    model = sl.Spherical((1000, 1000, 16))
    prior = sl.DSS(grid, model, distribution=values - smooth, trend=trend)
    result = sl.invert_impedance(prior, seismic, tie, seed=seed, method="bayesian", progress=False)

    drawn = result.realizations.sel(place, method="nearest").values
    mean, (low, high) = drawn.mean(axis=0), np.percentile(drawn, [10, 90], axis=0)
    band = signal.butter(4, (8, 60), "bandpass", fs=1000 / grid.dz, output="sos")
    return SimpleNamespace(
        tie=tie,
        result=result,
        correlation=np.corrcoef(signal.sosfiltfilt(band, [mean, values]))[0, 1],
        coverage=np.mean((low <= values) & (values <= high)),
        error=np.linalg.norm(mean - values) / np.linalg.norm(smooth - values),
        spread=drawn.std(axis=0).mean() / (values - smooth).std(),
    )
