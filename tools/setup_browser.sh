#!/usr/bin/env bash
# Adds what `make test-install` needs: a Jupyter server, Chromium, and Selenium to drive it.
set -euo pipefail
cd "$(dirname "$0")/.."

needed=()
command -v git >/dev/null || needed+=(git)
command -v chromium >/dev/null || needed+=(chromium)
command -v chromedriver >/dev/null || needed+=(chromium-driver)
if grep -q 'include-system-site-packages = true' .venv/pyvenv.cfg; then
    needed+=(python3-notebook python3-selenium)
else
    .venv/bin/pip install -q nbclassic selenium
fi
[ ${#needed[@]} = 0 ] || bash tools/install_debian.sh "${needed[@]}"
