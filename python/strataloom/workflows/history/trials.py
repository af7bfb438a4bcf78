"""The models that a facies match tries: a chain's own, changed in patches."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.progress import Progress
from ...priors.abilities import codes_of
from ...priors.prior import Prior, SearchState
from .kept_seismic import KeptSeismic
from .rock import FaciesRock

#: How often a trial is drawn again without the parts that spoil the seismic, before it is dropped.
_REPAIRS = 4
#: The share of the correlation that a chain may still lose, which one probe may take.
_ALLOWANCE = 0.5
#: Seismic holds the edges of bodies, and what it lets pass of a free draw cancels out in the flow.
#: So this share of the probes redraws one facies only. With none, the misfit on channels fell to
#: 45% to 64%, and with all to under 5%; but those alone would wear the bodies' shapes.
_ONE_FACIES = 0.7

#: All that trials share.
Setting = tuple[Prior, FaciesRock, KeptSeismic | None]


@dataclass(frozen=True)
class Member:
    """A chain's model."""

    chain: int
    facies: np.ndarray
    state: SearchState
    #: By property and facies, what is random in the rock.
    fields: dict[str, np.ndarray]
    #: Its correlation with the seismic, and the least that its chain may have.
    correlation: float = np.nan
    floor: float = np.nan


@dataclass(frozen=True)
class Probe:
    """A perturbation of the "facies" or of the "rock", with its size at each cell."""

    stage: str
    change: np.ndarray
    seed: int


@dataclass(frozen=True)
class Trial:
    member: Member
    #: Of a probe: its number and the perturbation as it was made. A join has neither.
    number: int | None = None
    probe: Probe | None = None

    def changed_from(self, origin: Member) -> np.ndarray:
        """Whether each cell differs; flat."""
        if self.probe is not None and self.probe.stage == "rock":
            return self.probe.change > 0
        return (self.member.facies != origin.facies).ravel()


def probed(setting: Setting, task: tuple[Member, int, Probe], progress: Progress) -> Trial:
    """Perturb a model. With seismic, the parts of a change that spoil its fit are given up."""
    (prior, rock, seismic), (origin, number, probe) = setting, task
    progress.advance(1)
    if probe.stage == "rock":
        fields = rock.deformed(origin.fields, probe.change, origin.chain, probe.seed)
        return Trial(dataclasses.replace(origin, fields=fields), number, probe)
    if seismic is None:
        return Trial(_nearby(prior, origin, probe), number, probe)
    before = seismic.synthetic(origin.facies, origin.fields)
    allowance = _ALLOWANCE * (origin.correlation - origin.floor)
    if not origin.state and (rng := np.random.default_rng(probe.seed)).random() < _ONE_FACIES:
        is_redrawn = origin.facies.ravel() == rng.choice(codes_of(prior))
        probe = dataclasses.replace(probe, change=probe.change * is_redrawn)
    for repair in range(1 + _REPAIRS):
        member = _nearby(prior, origin, probe)
        after = seismic.synthetic(member.facies, member.fields)
        correlation = seismic.correlation(after)
        if (loss := origin.correlation - correlation) <= allowance:
            return Trial(dataclasses.replace(member, correlation=correlation), number, probe)
        # The next draw will not be quite the same, so each repair aims lower.
        spoiled = seismic.spoiled(before, after, (1 - repair) / 2 * allowance / loss)
        change = np.where(spoiled, np.float32(0), probe.change)
        probe = dataclasses.replace(probe, change=change)
    return Trial(origin, number, probe)


def joined(
    setting: Setting, origin: Member, parts: Sequence[tuple[Trial, np.ndarray]]
) -> Trial | None:
    """A model with some probes' changes, each in its own cells. None if it spoils the seismic.

    Where a cube is not all of a realization, the prior makes the same perturbations again.
    """
    (prior, _, seismic), member = setting, origin
    for trial, cells in parts:
        assert trial.probe is not None
        own = (trial.changed_from(origin) & cells).reshape(origin.facies.shape)
        if trial.probe.stage == "rock":
            fields = {k: np.where(own, trial.member.fields[k], v) for k, v in member.fields.items()}
            member = dataclasses.replace(member, fields=fields)
        elif origin.state:
            probe = dataclasses.replace(trial.probe, change=trial.probe.change * cells)
            member = _nearby(prior, member, probe)
        else:
            facies = np.where(own, trial.member.facies, member.facies)
            member = dataclasses.replace(member, facies=facies)
    if seismic is not None:
        correlation = seismic.correlation(seismic.synthetic(member.facies, member.fields))
        member = dataclasses.replace(member, correlation=correlation)
    return None if member.correlation < member.floor else Trial(member)


def _nearby(prior: Prior, origin: Member, probe: Probe) -> Member:
    arguments = (origin.facies.copy(), origin.state, probe.change, origin.chain, probe.seed)
    facies, state = prior.nearby(*arguments)
    return dataclasses.replace(origin, facies=facies, state=state)
