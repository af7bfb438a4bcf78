"""The two things that OPM Flow can run: how each writes its deck and reads its results."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks, units
from ...errors import InputError
from ...grids.grid import Grid
from . import _deck_writer
from ._deck_text import DeckText
from ._runs import QUANTITIES, STATE
from .model import FlowModel

# A deck's units of time, liquid volume, gas volume and pressure, in days, m³ and bar.
_UNITS = {
    system: [
        units.convert(1.0, unit, ours, system)
        for unit, ours in zip(stated, ("day", "m3", "m3", "bar"))
    ]
    for system, stated in {
        "METRIC": ("day", "sm3", "sm3", "bar"),
        "FIELD": ("day", "stb", "Mscf", "psi"),
        "LAB": ("h", "scc", "scc", "atm"),
        "PVT-M": ("day", "sm3", "sm3", "atm"),
    }.items()
}


class Answer(NamedTuple):
    """One finished run."""

    production: np.ndarray  # (quantity, time, well)
    cubes: list[np.ndarray]
    times: np.ndarray
    injects: dict[str, bool]


def bindings() -> Any:
    return checks.optional("opm.io.ecl", "strataloom[opm]")


@dataclass(frozen=True)
class ModelCase:
    """A FlowModel."""

    flow: FlowModel
    cubes: bool = False

    @property
    def grid(self) -> Grid:
        return self.flow.grid

    @property
    def options(self) -> list[str]:
        return [f"--solver-max-time-step-in-days={self.flow._longest_step!r}"]

    def deck(self, porosity: np.ndarray, permeability: np.ndarray) -> str:
        return _deck_writer.deck(self.flow, porosity, permeability, self.cubes)

    def read(self, case: Path) -> Answer:
        flow, summary = self.flow, bindings().ESmry(f"{case}.SMSPEC")
        ends = _deck_writer.step_ends(flow)
        if len(summary["TIME", True]) != len(ends):
            raise ValueError(f"it reports {len(summary['TIME', True])} of {len(ends)} steps")
        production = _production(summary, [f"W{n + 1}" for n in range(len(flow.wells))], "METRIC")
        oil, water, _, bhp = production[:4]
        for n, well in enumerate(flow.wells):
            cell = "BPR:{},{},{}".format(*_deck_writer.indices(flow, well._cells(self.grid)[0]))
            if cell in summary:
                bhp[:, n] = np.where(oil[:, n] + water[:, n] > 0, bhp[:, n], summary[cell, True])
        steps = np.searchsorted(ends, flow.times)
        production = production[: len(QUANTITIES), steps]
        cubes = [self._cubes(case, name, steps) for name in ("PRESSURE", "SWAT") if self.cubes]
        cubes += [summary[v, True][steps].astype(float) for v in ("FOIP", "FWIP") if self.cubes]
        if flow.times[0] == 0:
            # OPM Flow reports nothing for day 0. Both simulators start from the same rest.
            porosity = np.zeros(self.grid.shape)
            porosity[_active(case)] = bindings().EclFile(f"{case}.INIT")["PORO"]
            start = flow.replace(times=[0, 1e-6], aquifer=None)
            rest = start.run(porosity, 1, cubes=True, progress=False).isel(time=0)
            production[:, 0] = [rest[name] for name in QUANTITIES]
            for values, name in zip(cubes, STATE):
                values[0] = rest[name]
        return Answer(production, cubes, np.asarray(flow.times), flow._injects)

    def _cubes(self, case: Path, name: str, steps: np.ndarray) -> np.ndarray:
        restart, active = bindings().ERst(f"{case}.UNRST"), _active(case)
        values = np.full((len(steps), *active.shape), np.nan, np.float32)
        values[:, active] = [restart[name, int(step) + 1] for step in steps]
        return values


@dataclass(frozen=True)
class DeckCase:
    """A user's deck, with the rock that OPM Flow finds in it."""

    text: DeckText
    rock: dict[str, np.ndarray]
    options = ()

    @staticmethod
    def survey_deck(text: DeckText) -> str:
        """The deck for a dry run that writes its grid and rock."""
        return text.joined(RUNSPEC="UNIFOUT", GRID="INIT\nGRIDFILE\n0 1 /")

    @staticmethod
    def read_rock(case: Path) -> dict[str, np.ndarray]:
        active, initial = _active(case), bindings().EclFile(f"{case}.INIT")
        rock = {}
        for name in ("PORO", "PERMX", "PERMY", "PERMZ"):
            rock[name] = np.full(active.shape, np.nan, np.float32)
            rock[name][active] = initial[name]
        return rock

    @property
    def grid(self) -> Grid:
        nz, ny, nx = self.rock["PORO"].shape
        return Grid(nx, ny, nz, active=np.isfinite(self.rock["PORO"]))

    def deck(self, porosity: np.ndarray, permeability: np.ndarray) -> str:
        own, active = self.rock["PERMX"], np.isfinite(self.rock["PORO"])
        arrays = ["ENDBOX"]
        if not np.array_equal(porosity[active], self.rock["PORO"][active]):
            arrays.append(_deck_writer.array("PORO", np.where(active, porosity, 0)))
        if not np.array_equal(permeability[active], own[active]):
            for name in ("PERMX", "PERMY", "PERMZ"):
                values = np.where(active, permeability * self._ratio(name), 0)
                arrays.append(_deck_writer.array(name, values))
        vectors = "\n".join(f"{v}\n/" for v in (*_deck_writer.WELL_VECTORS, "WGPR", "WGIR"))
        return self.text.joined(RUNSPEC="UNIFOUT", GRID="\n".join(arrays), SUMMARY=vectors)

    def read(self, case: Path) -> Answer:
        summary, system = bindings().ESmry(f"{case}.SMSPEC"), self.text.system
        wells = [key.removeprefix("WBHP:") for key in summary.keys("WBHP:*")]
        wells.sort(key=lambda name: (len(name), name))
        injects = {w: any(summary[f"{v}:{w}"].any() for v in ("WWIR", "WGIR")) for w in wells}
        times = summary["TIME", True].astype(float) * _UNITS[system][0]
        return Answer(_production(summary, wells, system), [], times, injects)

    def _ratio(self, name: str) -> np.ndarray:
        """The deck's own ratio to PERMX in each cell; the median where PERMX is 0."""
        known = self.rock["PERMX"] > 0
        if not known.any():
            raise InputError("the deck's PERMX is 0 everywhere; expected rock to take ratios from")
        ratios = self.rock[name][known] / self.rock["PERMX"][known].astype(float)
        cube = np.full(known.shape, np.median(ratios))
        cube[known] = ratios
        return cube


def _active(case: Path) -> np.ndarray:
    grid = bindings().EclFile(f"{case}.EGRID")
    shape = grid["GRIDHEAD"][3:0:-1]
    return grid["ACTNUM"].reshape(shape) > 0 if "ACTNUM" in grid else np.ones(shape, bool)


def _production(summary: Any, wells: list[str], system: str) -> np.ndarray:
    """Our quantities and then the gas rate, in metric units."""
    day, liquid, gas, pressure = _UNITS[system]
    nothing = np.zeros(len(summary["TIME", True]))

    def total(*vectors: str) -> np.ndarray:
        keys = [[f"{vector}:{well}" for well in wells] for vector in vectors]
        values = [[summary[k, True] if k in summary else nothing for k in row] for row in keys]
        return np.sum(values, axis=0, dtype=float).T

    return np.array(
        [
            total("WOPR") * liquid / day,
            total("WWPR", "WWIR") * liquid / day,
            total("WWCT"),
            total("WBHP") * pressure,
            total("WOPT") * liquid,
            total("WWPT", "WWIT") * liquid,
            total("WGPR", "WGIR") * gas / day,
        ]
    )
