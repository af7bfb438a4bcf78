#!/usr/bin/env bash
# Installs those of the named Debian packages that are missing. Without root, says what to install.
set -euo pipefail

missing=() sudo=()
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0
[ "$(id -u)" = 0 ] || sudo=(sudo -n)
if [ "$(${sudo[@]+"${sudo[@]}"} id -u 2>/dev/null)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "Not installed. As root, on Debian or Ubuntu: apt-get install ${missing[*]}" >&2
    exit 1
fi
echo "Installing ${missing[*]}"
"${sudo[@]}" apt-get update -qq
"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
