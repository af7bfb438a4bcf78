"""History matching of facies, by probability perturbation (Caers, 2002)."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, Sequence, Union

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Ensemble, Executor, FilePath, Table
from ...errors import InputError
from ...forward.flow.production import Sigma
from ...forward.flow.records import FIELD
from ...forward.functions import ROCK
from ...grids import on_grid
from ...priors.abilities import realization_count, require
from ...priors.ensemble import as_prior
from ...priors.model import Parameters
from ...priors.prior import Prior
from .. import stepper
from .evidence import Runs
from .matcher import Day, Flow, HistoryMatcher
from .result import HistoryMatch
from .rock import FaciesRock

#: For each facies code a number, a cube, a prior or a result; one of those for all; or a ByFacies.
RockByFacies = Union[Mapping[int, Union[Prior, Ensemble, float]], Prior, Ensemble, float]


def match_facies(
    prior: Prior | Ensemble,
    flow: Flow | None,
    observed: xr.Dataset | Table,
    sigma: Sigma,
    porosity: RockByFacies,
    permeability: RockByFacies,
    iterations: int = 10,
    seed: int | None = None,
    *,
    n: int = 1,
    trials: int = 8,
    regions: str | Cube | None = None,
    wells: Mapping[str, Sequence[float]] | None = None,
    until: Day | None = None,
    retries: int = 0,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> HistoryMatch:
    """Find facies models that reproduce production, and still look like the prior.

    Parameters
    ----------
    prior : Prior or result
        Of facies, with nearby realizations: a SNESIM, an SIS or an ObjectModel. The chains start
        from the realizations of a facies inversion or of a match, and go on by its prior.
    flow : ForwardModel or function
        A function takes ``(porosity, permeability)`` cubes and returns a ``(time, well)`` Dataset.
    observed, sigma
        Production and its errors, as :func:`misfit` takes them.
    porosity, permeability : dict, ByFacies or result
        For each facies code a number, a cube, or a prior; permeability is in mD. Priors
        are adjusted too, by gradual deformation.
    iterations : int
        Outer iterations. Each searches for the best size of one random perturbation.
    seed : int, optional
    n : int
        Independent chains, which run in parallel. Each gives one realization.
    trials : int
        The most flow runs in one chain's search.
    regions : "wells" or array, optional
        Gives each region its own perturbation size, judged by the wells in it: the cells nearest to
        each well, or a map or cube of region numbers, negative where nothing may change.
    wells : dict, optional
        Each well's ``(x, y)``, if ``regions`` needs it and ``flow`` does not give it.
    until, retries : optional
        As :func:`match_history` takes them.
    executor : Executor or Dask client, optional
    checkpoint : path, optional

    Returns
    -------
    HistoryMatch
        Its ``realizations`` and ``best`` are facies; ``models`` has the properties too.

    Examples
    --------
    >>> grid = sl.Grid(nx=20, ny=20, dx=10, dy=10, dz=10)
    >>> wells = [sl.Injector("I", x=5, y=5, rate=100), sl.Producer("P", x=195, y=195, bhp=150)]
    >>> flow = sl.FlowModel(grid, wells, times=range(50, 501, 50))
    >>> prior = sl.SIS(grid, sl.Spherical(80), proportions={0: 0.6, 1: 0.4})
    >>> observed = flow.run(0.2, 150 + 600 * prior.simulate(seed=9)[0])
    >>> match = sl.match_facies(prior, flow, observed, {"water_cut": 0.02}, seed=1,
    ...                         porosity={0: 0.2, 1: 0.2}, permeability={0: 150, 1: 750})
    >>> bool(match.history["misfit"].iloc[-1] < 0.5 * match.history["misfit"].iloc[0])
    True
    """
    arguments = (prior, flow, observed, sigma, porosity, permeability, seed)
    matcher = ProbabilityPerturbation(
        *arguments, n=n, trials=trials, regions=regions, wells=wells, until=until, retries=retries
    )
    return stepper.run(matcher, "Matching facies", iterations, executor, progress, checkpoint)


class ProbabilityPerturbation(HistoryMatcher):
    """The stepper of :func:`match_facies`, whose arguments it takes.

    A proposal holds the next trial of each chain that is still searching, so an iteration takes
    several. ``flow`` may be None if you run them yourself.

    Examples
    --------
    >>> grid = sl.Grid(nx=20, ny=20)
    >>> prior = sl.SIS(grid, sl.Spherical(8), proportions={0: 0.6, 1: 0.4})
    >>> observed = pd.DataFrame({"well": "P", "time": [30], "bhp": [180]})
    >>> chains = sl.ProbabilityPerturbation(prior, None, observed, {"bhp": 2}, n=4, seed=1,
    ...                                     porosity=0.2, permeability={0: 150, 1: 750})
    >>> chains.propose()["facies"].shape
    (4, 1, 20, 20)
    """

    def __init__(
        self,
        prior: Prior | Ensemble,
        flow: Flow | None,
        observed: xr.Dataset | Table,
        sigma: Sigma,
        porosity: RockByFacies,
        permeability: RockByFacies,
        seed: int | None = None,
        *,
        n: int = 1,
        trials: int = 8,
        regions: str | Cube | None = None,
        wells: Mapping[str, Sequence[float]] | None = None,
        until: Day | None = None,
        retries: int = 0,
    ) -> None:
        given = prior
        prior = self._prior = as_prior("prior", prior, "facies", getattr(flow, "grid", None))
        require("prior", prior, "match_facies", "facies", "nearby")
        self._n, self._trials = realization_count(n, prior), checks.count("trials", trials)
        self._rock = FaciesRock(prior, porosity, permeability)
        for part in self._rock.priors.values():
            self._n = realization_count(self._n, part)
        own: dict[str, Any] = {"until": until, "retries": retries, "prior": prior, "n": self._n}
        super().__init__(flow, observed, sigma, prior.grid, seed, **own)
        self._evidence.check(prior.grid, ["facies", *ROCK], [])
        self._places = self._well_places(wells, self._evidence.flow, prior, given)
        self._regions, self._well_regions = self._checked_regions(regions)
        self._inputs.update(
            porosity=self._rock.porosity,
            permeability=self._rock.permeability,
            trials=self._trials,
            regions=self._regions,
            well_regions=self._well_regions,
        )
        self._stages = ["facies", *(["rock"] if self._rock.priors else [])]
        self._rounds = self._trials * len(self._stages)
        # Within an iteration: the stage, the chains it began with, and their searches.
        self._stage = 0
        self._origins: Any = None
        self._searches: dict[int, Any] = {}
        self._trial_fields: Parameters = {}
        self._trial_states: list[Any] = []

    def result(self) -> HistoryMatch:
        return self._result(prior=self._prior)

    def _fewest_runs(self) -> int:
        return 0 if "start" in self._kept else 1

    def _propose(self, executor: Executor | None, progress: Progress) -> Parameters:
        kept = self._kept
        if "start" not in kept:
            facies = self._prior.draw_ensemble(self._n, self._seed, executor, progress)
            self._trial_fields = self._rock.draw(self._n, self._seed, executor)
            self._trial_states = [self._prior.search_state(c, self._seed) for c in range(self._n)]
        else:
            if self._origins is None:
                self._origins = kept["models"]["facies"], kept["fields"], kept["states"]
                count = self._well_regions.max() + 1
                self._searches = {
                    c: engine.RegionalSearch(count, self._trials) for c in range(self._n)
                }
            facies, self._trial_fields = self._trial(progress)
        return {"facies": facies, **self._rock.fill(facies, self._trial_fields)}

    def _trial(self, progress: Progress) -> tuple[np.ndarray, Parameters]:
        """The random numbers are fixed for the stage, so a trial depends on the sizes r alone."""
        facies = self._origins[0][list(self._searches)]
        fields = {key: cubes[list(self._searches)] for key, cubes in self._origins[1].items()}
        seed = derived_seed(self._seed, self.iteration, self._stage)
        states = self._trial_states = [self._origins[2][chain] for chain in self._searches]
        for row, (chain, search) in enumerate(self._searches.items()):
            if self._stages[self._stage] == "facies":
                # Cells in no region have the number -1, and so the last size, which is 0.
                change = np.append(search.Next, np.float32(0))[self._regions]
                trial = self._prior.nearby(facies[row], states[row], change, chain, seed)
                facies[row], states[row] = trial
            else:
                own = {key: cubes[row : row + 1] for key, cubes in fields.items()}
                correlation = engine.ProbabilityPerturbation.Closeness(self._regions, search.Next)
                self._rock.deform(own, correlation, chain, seed)
            progress.advance(1 / len(facies))
        return facies, fields

    def _accept(self, models: Parameters, runs: Runs) -> None:
        kept = self._kept
        if "start" not in kept:
            kept.update(models=models, fields=self._trial_fields, production=runs.production)
            kept.update(misfits=runs.totals, states=self._trial_states)
            return self._close_iteration(runs.totals, start=True)

        chains = np.array(list(self._searches))
        better = runs.totals < np.nan_to_num(kept["misfits"][chains], nan=np.inf)
        if better.any():
            self._adopt(chains[better], better, models, runs)
        for chain, misfits in zip(chains, runs.misfits):
            if not self._searches[chain].Tell(np.bincount(self._well_regions, misfits)):
                del self._searches[chain]
        if not self._searches:
            self._origins, self._stage = None, (self._stage + 1) % len(self._stages)
            if self._stage == 0:
                self._close_iteration(kept["misfits"])

    def _adopt(self, chains: np.ndarray, rows: np.ndarray, models: Parameters, runs: Runs) -> None:
        """A chain keeps the best model that any trial gave, as the misfit has several minima."""

        def replaced(old: np.ndarray, new: np.ndarray) -> np.ndarray:
            merged = np.array(old)
            merged[chains] = new[rows]
            return merged

        kept = self._kept
        kept["models"] = {k: replaced(v, models[k]) for k, v in kept["models"].items()}
        kept["fields"] = {k: replaced(v, self._trial_fields[k]) for k, v in kept["fields"].items()}
        states = dict(zip(chains.tolist(), itertools.compress(self._trial_states, rows)))
        kept["states"] = [states.get(chain, old) for chain, old in enumerate(kept["states"])]
        kept["misfits"] = replaced(kept["misfits"], runs.totals)
        adopted = runs.production.isel(realization=rows).assign_coords(realization=chains)
        others = kept["production"].drop_sel(realization=chains)
        kept["production"] = xr.concat([others, adopted], "realization", join="outer").sortby(
            "realization"
        )

    def _upgraded(self, state: dict[str, Any], revision: int) -> dict[str, Any]:
        state.setdefault("states", [{}] * self._n)
        return super()._upgraded(state, revision)

    def _checked_regions(self, regions: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's region and each well's, numbered from 0."""
        grid, names = self._grid, self._production.wells
        if regions is None:
            return np.zeros(grid.size, np.int32), np.zeros(len(names), int)
        places = self._require_places(self._places, "regions")
        if FIELD in names:
            raise InputError("regions are judged by their wells; leave the field's totals out")
        if isinstance(regions, str):
            checks.choice("regions", regions, ("wells",))
            return engine.InfluenceAreas(grid.native, places).ByNearest(), np.arange(len(names))
        numbers = on_grid.cube("regions", on_grid.spread("regions", regions, grid), grid)
        on_grid.refuse("regions", numbers, numbers % 1 != 0, grid, "whole numbers")
        numbers = np.nan_to_num(numbers, nan=-1)
        columns = engine.InfluenceAreas(grid.native, places).WellColumns
        at_wells = numbers.reshape(grid.nz, -1)[:, columns].max(axis=0)
        if (lost := (columns < 0) | (at_wells < 0)).any():
            raise InputError(f"well {names[lost.argmax()]!r} lies in none of the regions")
        used, well_regions = np.unique(at_wells, return_inverse=True)
        if (empty := np.setdiff1d(numbers[numbers >= 0], used)).size:
            raise InputError(f"region {empty[0]:g} holds no observed well to judge it by")
        cells = np.where(numbers < 0, -1, np.searchsorted(used, numbers))
        return cells.astype(np.int32).ravel(), well_regions
