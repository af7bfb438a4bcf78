"""Starts .NET and pythonnet on first use, or joins those that already run."""

from __future__ import annotations

import ctypes
import importlib
import os
import re
import shutil
import sys
import threading
from pathlib import Path
from typing import Any

from ...errors import EngineError
from . import forks

ASSEMBLIES = Path(__file__).parent / "assemblies"
_BUNDLED_DOTNET = Path(__file__).parent / "dotnet"
_DOTNET_MAJOR = 10
_INSTALL = (
    f"strataloom needs the .NET {_DOTNET_MAJOR} runtime. Install it from "
    "https://dotnet.microsoft.com/download (on Ubuntu, `apt install dotnet-runtime-10.0`; on "
    "Windows, `winget install Microsoft.DotNet.Runtime.10`), or set DOTNET_ROOT to its folder."
)
# In the order of the table in PythonApi.cs.
_PYTHON_API = (
    "Py_IsInitialized PyGILState_Ensure PyGILState_Release Py_IncRef Py_DecRef "
    "PyCapsule_GetName PyCapsule_GetPointer"
).split()

_lock = threading.Lock()
_gateway: Any = None
_process = 0


def gateway() -> Any:
    """The interop layer's ``Gateway``."""
    global _gateway, _process
    if is_forked():
        raise EngineError(
            "the .NET runtime does not survive a fork. Start worker processes with spawn: "
            "ProcessPoolExecutor(mp_context=multiprocessing.get_context('spawn'))"
        )
    if _gateway is None:
        _process = os.getpid()
        with _lock:
            if _gateway is None:
                _gateway = _open_gateway()
    return _gateway


def is_forked() -> bool:
    """Whether this process is a fork of one that ran the engine."""
    # The lock is held if another thread was starting the engine when the process forked.
    return (_gateway is not None or _lock.locked()) and _process != os.getpid()


def _open_gateway() -> Any:
    interop = ASSEMBLIES / "Strataloom.Interop.dll"
    if not interop.exists():
        raise EngineError(f"the engine is not built: {interop} is missing. Run `make setup`.")
    if "clr" not in sys.modules:
        with forks.signals_kept(), forks.private_code():
            start_pythonnet(ASSEMBLIES / "Strataloom.Interop.runtimeconfig.json")
    clr, system = importlib.import_module("clr"), importlib.import_module("System")
    if system.Environment.Version.Major < _DOTNET_MAJOR:
        raise EngineError(
            f"this process already runs .NET {system.Environment.Version}. {_INSTALL} "
            "Then call pythonnet.load('coreclr') before `import clr`."
        )
    addresses = [ctypes.cast(getattr(ctypes.pythonapi, f), ctypes.c_void_p) for f in _PYTHON_API]
    table = (ctypes.c_void_p * len(addresses))(*addresses)
    # By reflection: where letter case is ignored, this package would shadow `import Strataloom`.
    gateway_type = clr.AddReference(str(interop)).GetType("Strataloom.Interop.Gateway")
    return gateway_type.GetConstructors()[0].Invoke([system.Int64(ctypes.addressof(table))])


def _dotnet_roots() -> list[Path]:
    """Where .NET may be installed: in a platform wheel, or else at DOTNET_ROOT if that is set."""
    if _BUNDLED_DOTNET.is_dir():
        return [_BUNDLED_DOTNET]
    if os.environ.get("DOTNET_ROOT"):
        return [Path(os.environ["DOTNET_ROOT"])]
    command = shutil.which("dotnet")
    folders = [Path(command).resolve().parent] if command else []
    return [
        *folders,
        # Homebrew's command is a script in bin, and its runtime lies in libexec.
        *(folder.parent / "libexec" for folder in folders),
        *(Path(prefix, "opt/dotnet/libexec") for prefix in ("/opt/homebrew", "/usr/local")),
        *(Path(root, "dotnet") for root in ("/usr/share", "/usr/lib", "/usr/local/share")),
        Path(os.environ.get("ProgramFiles", "/opt"), "dotnet"),
        Path.home() / ".dotnet",
    ]


def _find_hostfxr() -> Path:
    def version(folder: Path) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", folder.name)]

    for root in _dotnet_roots():
        runtimes = root.glob("shared/Microsoft.NETCore.App/*")
        hosts = list(root.glob("host/fxr/*/*hostfxr.*"))
        if hosts and any(version(runtime) >= [_DOTNET_MAJOR] for runtime in runtimes):
            return max(hosts, key=lambda host: version(host.parent))
    raise EngineError(f"{_INSTALL} Looked in: {', '.join(map(str, _dotnet_roots()))}")


def start_pythonnet(config: Path) -> None:
    """Host a runtime through hostfxr, and run the loader of the pythonnet beside its config."""

    def text(value: object) -> Any:
        if os.name == "nt":
            return ctypes.c_wchar_p(str(value))
        return ctypes.c_char_p(os.fsencode(str(value)))

    def check(step: str, status: int) -> None:
        if status < 0:
            raise EngineError(f"{step} failed with status {status & 0xFFFFFFFF:#x}. {_INSTALL}")

    hostfxr = ctypes.CDLL(str(_find_hostfxr()))
    context, load, initialize = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    check(
        "Starting .NET",
        hostfxr.hostfxr_initialize_for_runtime_config(text(config), None, ctypes.byref(context)),
    )
    load_assembly_and_get_function_pointer = 5
    check(
        "Starting .NET",
        hostfxr.hostfxr_get_runtime_delegate(
            context, load_assembly_and_get_function_pointer, ctypes.byref(load)
        ),
    )
    hostfxr.hostfxr_close(context)
    check(
        "Loading pythonnet",
        ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 6)(load.value or 0)(
            text(config.with_name("Python.Runtime.dll")),
            text("Python.Runtime.Loader, Python.Runtime"),
            text("Initialize"),
            None,
            None,
            ctypes.byref(initialize),
        ),
    )
    # An empty library name makes pythonnet take Python's symbols from this process.
    entry = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int)(initialize.value or 0)
    if entry(b"", 0) != 0:
        raise EngineError(f"pythonnet could not start in Python {sys.version.split()[0]}")
