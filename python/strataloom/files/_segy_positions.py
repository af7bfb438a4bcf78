"""The map positions of SEG-Y's traces, in metres."""

from __future__ import annotations

import re

import numpy as np

from .._core import units
from ..errors import warn
from . import _geoeas
from ._segy_layout import FEET, METRES, Headers, Layout, exact, scaled
from ._trace_map import TraceMap

# By the code at byte 89: its name, and a full turn in it. Code 4 packs its digits as DDDMMSS.
# Degrees get the range of seconds, as their scalar is often left out.
_ANGLES = {2: ("seconds of arc", 1_296_000), 3: ("degrees", 1_296_000), 4: ("DMS", 3_600_000)}
_DEGREES = 3
_STATED_UNIT = re.compile(
    r"(?i)\b(?:coord\w*|x[-/, ]?y|horizontal|map|measurement|projection) (?:units?|system)"
    r" *[:=]? *((?:us[ _])?(?:survey[ _])?[a-z_]+(?: ?\(?us\b\)?)?)"
)
# How far in metres a position in a header may have been rounded from write_segy's own grid.
_ROUNDING = 0.2


class Positions:
    """``places`` has a row for each trace, of zeros where its header has no position."""

    def __init__(
        self, layout: Layout, headers: Headers, scalar: float | None, unit: str | None
    ) -> None:
        self._layout, self._unit = layout, unit
        scalars = headers["scalar"] if scalar is None else scalar
        for names in (("x", "y"), ("source_x", "source_y")):
            self.places = np.column_stack(
                [exact(headers, name, scaled(headers[name], scalars)) for name in names]
            )
            if self.places.any():
                break
        self.known = np.asarray(self.places.any(axis=1))
        self._angle = next((code for code in _ANGLES if code in headers["units"][self.known]), None)

    def locate(self, survey: TraceMap, kept: np.ndarray) -> None:
        """Put the survey of the ``kept`` traces on the map, if their positions are lengths."""
        known = self.known[kept]
        if known.any() and (self._unit or not self._are_angles()):
            metres = self._metres()
            places = metres * self.places[kept][known]
            survey.locate(survey.i[known], survey.j[known], places, 1.0)
            self._use_exact_grid(survey, metres)

    def _are_angles(self) -> bool:
        if self._angle is None:
            return False
        name, turn = _ANGLES[self._angle]
        if (np.abs(self.places).max(axis=0) <= (turn, turn / 2)).all():
            warn(
                f"{self._layout.name} gives longitudes and latitudes in {name}, not map positions; "
                "its grid counts traces. If byte 89 is wrong, pass xy_unit="
            )
            return True
        # Files with this code above eastings and northings are common.
        if self._angle != _DEGREES:
            warn(
                f"{self._layout.name} states positions in {name}, but they are too large for that, "
                "and were taken for lengths. Settle it with xy_unit= or scalar="
            )
        return False

    def _metres(self) -> float:
        """The size of the positions' unit. Only the textual header can tell the two feet apart."""
        if self._unit:
            return units.require(self._unit, "length", "xy_unit").scale
        coded = {METRES: 1.0, FEET: units.FOOT}.get(self._layout.system)
        found = (units.find(word, "length") for word in _STATED_UNIT.findall(self._layout.text))
        written = {unit for unit in found if unit}
        if len(written) != 1:
            return coded or 1.0
        unit = written.pop()
        if coded is None or abs(unit.scale / coded - 1) < 1e-5:
            return unit.scale
        warn(
            f"{self._layout.name} has positions in {unit.name} by its textual header, but was read "
            f"in {'m' if coded == 1 else 'ft'}, as byte 3255 says. Settle it with xy_unit="
        )
        return coded

    def _use_exact_grid(self, survey: TraceMap, metres: float) -> None:
        """Headers round positions, so write_segy also states its grid; it counts if they agree."""
        values = _geoeas.numbers_in(" ".join(re.findall(r"GRID [A-Z ]+: (.*)", self._layout.text)))
        if len(values) == 5 and min(values[2:4]) > 0 and np.isfinite(values).all():
            x, y, dx, dy = (metres * value for value in values[:4])
            stated = survey.grid.replace(origin=(x, y), dx=dx, dy=dy, rotation=values[4])
            ours, theirs = (np.array(grid.native.ColumnCentres()) for grid in (stated, survey.grid))
            if np.abs(ours - theirs).max() < _ROUNDING:
                survey.grid = stated
