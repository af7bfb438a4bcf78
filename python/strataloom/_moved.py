"""Keeps every released import path working, and with them old pickles."""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType
from typing import Any, Sequence

#: A released module or package, and the modules that now hold its names. A package's modules that
#: are not listed have moved with it, to the first of these.
MOVED = {
    "_atomic": ["_core.atomic"],
    "_bridge": ["_core.bridge"],
    "_checks": ["_core.checks"],
    "_cubes": ["grids.on_grid"],
    "_executors": ["_core.executors"],
    "_frozen": ["_core.frozen"],
    "_progress": ["_core.progress"],
    "_seeds": ["_core.seeds"],
    "_streaming": ["priors._streaming"],
    "_tables": ["grids.tables"],
    "_workers": ["_core.workers"],
    "arrow": ["_core.arrow"],
    "continuous": ["priors.continuous"],
    "distribution": ["analysis.distribution"],
    "facies": ["priors.facies", "priors.by_facies", "workflows.inversion"],
    "facies._codes": ["priors.facies.facies_codes"],
    "facies.by_facies": ["priors.by_facies"],
    "facies.impedances": ["workflows.inversion.facies_impedance"],
    "facies.inversion": ["workflows.inversion.facies"],
    "facies.result": ["workflows.inversion.facies_result"],
    "files._exports": ["grids.exports"],
    "files.wavelets": ["forward.seismic.wavelet_files"],
    "flow": ["forward.flow"],
    "grid": ["grids.grid"],
    "history": ["workflows.history", "forward.flow"],
    "history.chain": ["priors.model"],
    "history.observations": ["forward.flow.production"],
    "history.simulator": ["workflows.history.evidence"],
    "inversion": ["workflows.inversion"],
    "inversion._priors": ["workflows.inversion.impedance_prior"],
    "kriging": ["analysis.kriging"],
    "objects": ["priors.objects"],
    "prior": ["priors.prior"],
    "runtime": ["_core.runtime"],
    "seismic": ["forward.seismic.wavelet", "forward.seismic.synthetic"],
    "stepper": ["workflows.stepper"],
    "storage._fingerprints": ["storage.fingerprints"],
    "variogram": ["analysis.variogram"],
    "wells.horizons": ["grids.horizons"],
    "welltests": ["workflows.welltests", "forward.well_tests"],
    "welltests._review": [
        "workflows.welltests._review",
        "workflows.welltests.reach",
        "forward.well_tests",
    ],
    "welltests.well_test": ["forward.well_tests"],
}
#: In a released module, the names that have changed, and what they are now.
RENAMED = {
    "history.chain": {"Chain": "Model", "Models": "Parameters"},
    "history.observations": {"Observations": "Production"},
}
#: Public names that a released package had, and that now live in another.
LENT = {
    "facies": ["ByFacies", "FaciesInversion", "FaciesInversionResult", "invert_facies"],
    "files": ["read_wavelet", "write_wavelet"],
    "history": ["Relative", "misfit"],
    "wells": ["HorizonGrid"],
    "welltests": ["WellTest"],
}


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Makes a released module on demand, as a view of the modules that took its place."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        package, _, old = name.partition(".")
        homes = _homes(old) if package == __package__ else []
        if not homes:
            return None
        is_package = hasattr(homes[0], "__path__")
        return importlib.machinery.ModuleSpec(name, self, loader_state=homes, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        homes = getattr(module.__spec__, "loader_state")
        old = module.__name__.partition(".")[2]

        def find(name: str) -> Any:
            if not name.startswith("__") and _homes(f"{old}.{name}"):
                return importlib.import_module(f"{module.__name__}.{name}")
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
        vars(module).update({was: vars(module)[now] for was, now in RENAMED.get(old, {}).items()})
        vars(module).update(__getattr__=find, __doc__=homes[0].__doc__)
        if hasattr(homes[0], "__all__"):
            vars(module)["__all__"] = [*homes[0].__all__, *LENT.get(old, [])]


def _homes(old: str) -> list[ModuleType]:
    package, _, own = old.partition(".")
    names = MOVED.get(old) or [f"{home}.{own}" for home in MOVED.get(package, [])[:1]]
    try:
        return [importlib.import_module(f"{__package__}.{name}") for name in names]
    except ModuleNotFoundError:
        return []


def install(namespace: dict[str, Any]) -> None:
    """Let the released paths be imported. ``namespace`` is the package's own."""
    sys.meta_path.append(_Finder())
    namespace["__getattr__"] = _attribute
    for package, names in LENT.items():
        if package not in MOVED:
            vars(namespace[package]).update({name: namespace[name] for name in names})
            namespace[package].__all__ = [*namespace[package].__all__, *names]


def _attribute(name: str) -> ModuleType:
    """A released module as an attribute of the package, as in ``sl.facies``."""
    if name not in MOVED:
        raise AttributeError(f"module {__package__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__package__}.{name}")
