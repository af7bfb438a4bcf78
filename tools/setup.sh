#!/usr/bin/env bash
# Makes .venv, with the package (editable), its extras and the test tools.
# Python packages come from PyPI where pip reaches an index, and from Debian where it does not.
set -euo pipefail
cd "$(dirname "$0")/.."

# Independent programs that tests and benchmarks compare with. Without them those tests skip.
PEERS=(r-cran-gstat libopm-simulators-bin)
DEBIAN_PYTHON=(
    python3-{venv,pip,setuptools,wheel,numpy,pandas,xarray,matplotlib,tqdm}
    python3-{openpyxl,netcdf4,distributed,opm-common}
    python3-{pytest,pytest-xdist,hypothesis,scipy,nbclient,nbformat,ipykernel} black flake8 mypy
)

if ! dotnet --list-sdks 2>/dev/null | grep -qE '^[1-9][0-9]\.'; then
    echo "strataloom is built with the .NET 10 SDK: https://dotnet.microsoft.com/download" >&2
    exit 1
fi

if python3 -m venv --clear .venv >/dev/null 2>&1 &&
    .venv/bin/pip index versions --retries 0 --timeout 10 xarray >/dev/null 2>&1; then
    .venv/bin/pip install -q -e '.[files,dask,opm,test]'
else
    bash tools/install_debian.sh "${DEBIAN_PYTHON[@]}"
    # Debian 13 has no such package.
    bash tools/install_debian.sh python3-segyio || echo "The tests that compare with segyio will skip." >&2
    bash tools/install_debian.sh python3-vtk9 || echo "The tests that compare with VTK will skip." >&2
    /usr/bin/python3 -m venv --clear --system-site-packages .venv
    .venv/bin/pip install -q --no-build-isolation --no-deps --no-index -e .
fi

# Without this, notebooks may start the system's Python.
.venv/bin/python -m ipykernel install --sys-prefix >/dev/null 2>&1

for peer in "${PEERS[@]}"; do
    bash tools/install_debian.sh "$peer" || echo "Tests that compare with $peer will skip." >&2
done

# An Arrow implementation other than ours, which reads a saved file in the tests.
npm install --silent --no-save --no-package-lock --ignore-scripts --prefix .venv/node apache-arrow@21 ||
    echo "The test that reads a saved file with npm's apache-arrow will skip." >&2
