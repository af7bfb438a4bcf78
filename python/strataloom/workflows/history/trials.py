"""The models that a facies match tries: a chain's own, changed in patches."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.progress import Progress
from ..._core.seeds import derived_seed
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
#: This share of the probes first tries what the seismic asks for, which is mostly what production
#: asks for too. Those cells are drawn with so small a perturbation that the prior seldom refuses.
_MENDING, _MENDED_CHANGE = 0.3, 0.001
#: How often a probe is made, if the seismic lets none of it pass. It would waste a flow run.
_ATTEMPTS = 3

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
    """Perturb a model, and keep its fit to any seismic."""
    (prior, rock, seismic), (origin, number, probe) = setting, task
    progress.advance(1)
    if probe.stage == "rock":
        fields = rock.deformed(origin.fields, probe.change, origin.chain, probe.seed)
        return Trial(dataclasses.replace(origin, fields=fields), number, probe)
    if seismic is None:
        return Trial(_nearby(prior, origin, probe), number, probe)
    rng = np.random.default_rng(probe.seed)
    if not origin.state and rng.random() < _MENDING:
        member = _mended(prior, seismic, origin, probe)
        if member.correlation > origin.correlation:
            return Trial(member, number, probe)
    for attempt in range(_ATTEMPTS):
        own = dataclasses.replace(probe, seed=derived_seed(probe.seed, attempt))
        if not origin.state and rng.random() < _ONE_FACIES:
            is_redrawn = origin.facies.ravel() == rng.choice(codes_of(prior))
            own = dataclasses.replace(own, change=own.change * is_redrawn)
        member, own = _keeping(prior, seismic, origin, own)
        if not np.array_equal(member.facies, origin.facies):
            break
    return Trial(member, number, own)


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
        member = _heard(seismic, member)
    return None if member.correlation < member.floor else Trial(member)


def _mended(prior: Prior, seismic: KeptSeismic, origin: Member, probe: Probe) -> Member:
    """The model with the facies that fit the seismic best in the patch, if the prior takes them."""
    if seismic.mending is None:
        return origin
    facies = seismic.mending.mended(origin.facies, within=probe.change > 0)
    change = np.float32(_MENDED_CHANGE) * (facies != origin.facies).ravel()
    aim = dataclasses.replace(origin, facies=facies)
    return _heard(seismic, _nearby(prior, aim, dataclasses.replace(probe, change=change)))


def _keeping(
    prior: Prior, seismic: KeptSeismic, origin: Member, probe: Probe
) -> tuple[Member, Probe]:
    """A perturbation without the parts that spoil the seismic, and what is left of the probe."""
    before = seismic.synthetic(origin.facies, origin.fields)
    allowance = _ALLOWANCE * (origin.correlation - origin.floor)
    for repair in range(1 + _REPAIRS):
        member = _nearby(prior, origin, probe)
        after = seismic.synthetic(member.facies, member.fields)
        correlation = seismic.correlation(after)
        if (loss := origin.correlation - correlation) <= allowance:
            return dataclasses.replace(member, correlation=correlation), probe
        # The next draw will not be quite the same, so each repair aims lower.
        spoiled = seismic.spoiled(before, after, (1 - repair) / 2 * allowance / loss)
        probe = dataclasses.replace(probe, change=np.where(spoiled, np.float32(0), probe.change))
    return origin, probe


def _heard(seismic: KeptSeismic, member: Member) -> Member:
    correlation = seismic.correlation(seismic.synthetic(member.facies, member.fields))
    return dataclasses.replace(member, correlation=correlation)


def _nearby(prior: Prior, origin: Member, probe: Probe) -> Member:
    arguments = (origin.facies.copy(), origin.state, probe.change, origin.chain, probe.seed)
    facies, state = prior.nearby(*arguments)
    return dataclasses.replace(origin, facies=facies, state=state)
