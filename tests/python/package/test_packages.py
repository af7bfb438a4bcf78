"""The packages, installed as their users would install them."""

import functools
import json
import os
import platform
import re
import shutil
import site
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import packages
import pytest
from reference import ROOT, python

import strataloom as sl
from strataloom._core.bridge.runtime import ASSEMBLIES

# Where the dependencies come from the system, there is no index for pip to ask.
OFFLINE = any(Path(sys.prefix) not in Path(path).parents for path in site.getsitepackages())
ARM64 = ROOT / "build" / "arm64"


def run(*command, cwd, **variables):
    env = {**os.environ, "PYTHONPATH": "", **variables}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(requirement, folder):
    """A function that runs the Python of a new venv, which holds the requirement."""
    share = ["--system-site-packages"] * OFFLINE
    run(sys.executable, "-m", "venv", "--without-pip", *share, "venv", cwd=folder)
    interpreter = folder / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    options = ["--no-cache-dir", *["--no-index", "--no-build-isolation"] * OFFLINE]
    pip = [sys.executable, "-m", "pip", "--python", interpreter]
    run(*pip, "install", *options, requirement, cwd=folder)
    return functools.partial(run, interpreter, cwd=folder)


def assert_the_demo_runs(venv, folder, **variables):
    output = venv("-m", "strataloom", "demo", **variables)
    assert float(output.split("true impedance:")[1].split()[0]) > 0.8
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")
    assert str(folder) in venv("-c", "import strataloom; print(strataloom.__file__)")


def names(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return archive.namelist()


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    return packages.sdist(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def portable(sdist):
    return packages.portable_wheel(sdist, sdist.parent)


@pytest.mark.install
def test_the_demo_runs_from_the_portable_wheel(portable, tmp_path):
    assert_the_demo_runs(installed(portable, tmp_path), tmp_path)


def test_the_wheel_holds_every_file_of_the_package(portable):
    sources = ROOT / "python"
    files = [path for path in sources.glob("strataloom/**/*.*") if "__pycache__" not in path.parts]
    # The engine's stubs are for checking this package itself.
    wanted = {path.relative_to(sources).as_posix() for path in files if path.suffix != ".pyi"}
    assert "strataloom/py.typed" in wanted and wanted <= set(names(portable))


def test_every_bundled_library_has_a_notice(portable):
    files = {Path(name).name for name in names(portable)}
    notice = (ROOT / "LICENSE-THIRD-PARTY.md").read_text()
    libraries = {name for name in files if name.endswith(".dll") and "Strataloom" not in name}
    assert libraries and all(f"`{name}`" in notice for name in libraries)
    assert {"LICENSE", "LICENSE-THIRD-PARTY.md", "pythonnet.txt", "Apache.Arrow.txt"} <= files


def test_the_sdist_and_the_wheel_carry_three_js_with_its_licence(sdist, portable):
    assert "three.js" in sl.view(sl.Grid(2, 2)).page
    with tarfile.open(sdist) as archive:
        for listed in archive.getnames(), names(portable):
            carried = {Path(name).name for name in listed if "/scene/three/" in name}
            assert carried == {"three.min.js", "LICENSE.txt"}
    assert "`three.min.js`" in (ROOT / "LICENSE-THIRD-PARTY.md").read_text()


@pytest.mark.install
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
@pytest.mark.skipif(os.name == "nt", reason="the stand-in for npm is a shell script")
def test_an_install_from_git_goes_on_without_npm_and_the_view_says_what_to_do(tmp_path):
    (tmp_path / "npm").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "npm").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        venv = installed(f"git+{ROOT.as_uri()}", tmp_path)
    script = "import strataloom as sl; print(sl.view(sl.Grid(2, 2)))"
    with pytest.raises(AssertionError, match="ImportError: this needs three.js") as failure:
        venv("-c", script)
    venv(re.search('run `python "(.*?)"`', str(failure.value))[1])
    assert venv("-c", script).startswith("<view of")


def test_the_sdist_holds_no_binaries(sdist):
    with tarfile.open(sdist) as archive:
        assert not [name for name in archive.getnames() if name.endswith((".dll", ".pyc"))]


@pytest.mark.install
def test_the_demo_runs_from_the_sdist(sdist, tmp_path):
    assert_the_demo_runs(installed(sdist, tmp_path), tmp_path)


@pytest.mark.install
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_the_demo_runs_from_a_git_url(tmp_path):
    commit = run("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    assert_the_demo_runs(installed(f"git+{ROOT.as_uri()}@{commit}", tmp_path), tmp_path)


@pytest.mark.install
@pytest.mark.skipif(sys.platform != "linux", reason="this is not Linux")
def test_the_demo_runs_from_the_linux_wheel_with_no_dotnet(portable, tmp_path):
    runtime = {"x86_64": "linux-x64", "aarch64": "linux-arm64"}[platform.machine()]
    venv = installed(packages.platform_wheel(portable, runtime, tmp_path), tmp_path)
    (tmp_path / "empty").mkdir()
    no_dotnet = dict.fromkeys(["PATH", "DOTNET_ROOT"], str(tmp_path / "empty"))
    assert_the_demo_runs(venv, tmp_path, **no_dotnet)

    script = "import strataloom as sl; sl.set_threads(1); print(open('/proc/self/maps').read())"
    mapped = venv("-c", script, **no_dotnet).splitlines()
    dotnet = [line for line in mapped if line.endswith((".dll", "coreclr.so", "hostfxr.so"))]
    assert dotnet and all(str(tmp_path) in line for line in dotnet)


INVERSION = """
import platform, numpy as np, strataloom as sl
field = sl.datasets.channel_reservoir(nx=20, ny=16, nz=24, wells=4)
prior = sl.DSS(field.grid, field.variogram, field.wells, "ai")
for method in ("gsi", "bayesian"):
    result = sl.invert_impedance(prior, field.seismic, field.wavelet, 8, 3, 1, method)
    print(sl.check_accuracy(result, field.truth["ai"]).correlation)
print(platform.machine(), sl.__file__)
"""


@pytest.mark.install
@pytest.mark.skipif(not (ARM64 / "unpacked").exists(), reason="tools/setup_arm64.sh has not run")
def test_the_arm64_wheel_inverts_as_this_machine_does(portable, tmp_path):
    with zipfile.ZipFile(packages.platform_wheel(portable, "linux-arm64", tmp_path)) as wheel:
        wheel.extractall(tmp_path)
    libraries = ARM64 / "usr" / "lib" / "aarch64-linux-gnu"
    settings = {
        "PYTHONHOME": str(ARM64 / "usr"),
        "LD_LIBRARY_PATH": f"{libraries / 'blas'}:{libraries / 'lapack'}",
        # The emulator can map code only once, and cannot reserve .NET's usual address range.
        "DOTNET_EnableWriteXorExecute": "0",
        "DOTNET_GCHeapHardLimit": "0x40000000",
    }
    emulator = ["qemu-aarch64", "-L", ARM64, ARM64 / "usr" / "bin" / "python3"]
    emulated = run(*emulator, "-c", INVERSION, cwd=tmp_path, **settings)
    *fits, machine, source = emulated.split()
    own = run(sys.executable, "-c", INVERSION, cwd=ROOT).split()[:2]
    assert machine == "aarch64" and str(tmp_path) in source
    assert np.array(fits, float) == pytest.approx(np.array(own, float), abs=0.03)


@pytest.mark.install
@pytest.mark.parametrize(
    "runtime, library, magic",
    [
        ("linux-arm64", "lib{}.so", b"\x7fELF"),
        ("win-x64", "{}.dll", b"MZ"),
        ("osx-arm64", "lib{}.dylib", b"\xcf\xfa\xed\xfe\x0c"),
        ("osx-x64", "lib{}.dylib", b"\xcf\xfa\xed\xfe\x07"),
    ],
)
def test_a_platforms_wheel_carries_its_runtime(runtime, library, magic, portable, tmp_path):
    with zipfile.ZipFile(packages.platform_wheel(portable, runtime, tmp_path)) as archive:
        dotnet = Path(tmp_path, "strataloom/_core/bridge/dotnet")
        archive.extractall(tmp_path)
    (host,) = dotnet.glob(f"host/fxr/*/{library.format('hostfxr')}")
    (framework,) = dotnet.glob("shared/Microsoft.NETCore.App/*")
    for path in host, *(framework / library.format(name) for name in ("hostpolicy", "coreclr")):
        assert path.read_bytes().startswith(magic)
    assert (framework / "System.Private.CoreLib.dll").exists()
    assert (dotnet / "THIRD-PARTY-NOTICES.TXT").exists()


@pytest.mark.install
def test_the_csharp_example_runs_on_the_nuget_package(tmp_path):
    package = packages.nuget_package(tmp_path / "dist")
    assert package.name == f"Strataloom.Engine.{sl.__version__}.nupkg"
    example = shutil.copytree(ROOT / "examples/csharp", tmp_path / "examples/csharp")
    # NuGet would go on using an earlier package of the same version.
    cache = ROOT / "build/example-packages"
    shutil.rmtree(cache / "strataloom.engine", ignore_errors=True)
    output = run("dotnet", "run", "-p:NuGetAudit=false", cwd=example, NUGET_PACKAGES=str(cache))

    ensemble = np.load(example / "porosity.npy")
    assert ensemble.shape == (20, 5, 40, 60)
    assert np.allclose(ensemble[:, [0, 2, 4], [10, 20, 30], [10, 30, 50]], [0.12, 0.21, 0.28])
    far = ensemble[:, 2, 39, 0]
    assert far.std() > 0.02 and f"{far.mean():.3f} +/- {far.std():.3f}" in output
    correlations, misfits = (
        [float(number) for number in re.findall(rf"{name}: (\S+)", output)]
        for name in ("correlation", "misfit")
    )
    assert correlations[0] < 0.5 and correlations[-1] > 0.9 and misfits[-1] < 0.1 * misfits[0]


def test_the_package_joins_a_pythonnet_that_already_runs(tmp_path):
    """That pythonnet is another copy, in a runtime started with none of our settings."""
    shutil.copy(ASSEMBLIES / "Python.Runtime.dll", tmp_path)
    framework = {"name": "Microsoft.NETCore.App", "version": "10.0.0"}
    options = {"framework": framework, "rollForward": "Major"}
    (tmp_path / "host.json").write_text(json.dumps({"runtimeOptions": options}))
    script = """
        import pathlib, numpy as np, strataloom as sl
        sl._core.bridge.runtime.start_pythonnet(pathlib.Path("host.json").resolve())
        import clr, System
        theirs = System.Text.StringBuilder("before")

        prior = sl.SGS(sl.Grid(nx=20, ny=10), sl.Spherical(range=5))
        sl.save(prior.simulate(n=2, seed=1, progress=False), "cubes.arrow")
        print(theirs.Append(" and after"))
        for assembly in System.AppDomain.CurrentDomain.GetAssemblies():
            if assembly.GetName().Name == "Python.Runtime":
                print(assembly.Location)
        """
    done = python(script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ["before and after", str(tmp_path / "Python.Runtime.dll")]
    alone = sl.SGS(sl.Grid(nx=20, ny=10), sl.Spherical(range=5)).simulate(n=2, seed=1)
    assert np.array_equal(sl.load(tmp_path / "cubes.arrow"), alone)
