"""The engine's types, by their names without the namespace.

`make setup` writes their stubs, engine.pyi, from the assembly.
"""

from __future__ import annotations

from typing import Any

from .calls import Remote
from .runtime import gateway


def __getattr__(name: str) -> Any:
    # Tools that inspect a module ask for names in lower case, which must not start the runtime.
    remote = gateway().Find(name) if name[0].isupper() else None
    if remote is None:
        raise AttributeError(f"the engine has no type {name} that Python can reach")
    return Remote(remote)
