#!/usr/bin/env bash
# Run a Windows Python under wine, with the package's requirements:
#
#   wine.sh PYTHON ARGUMENTS...
#
# PYTHON is one of this system, with pip. The first call builds everything in build/windows.
set -euo pipefail
cd "$(dirname "$0")/../.."

if ! hash wine micromamba; then
    echo "The Windows tests need micromamba, and Debian's wine and wine64." >&2
    exit 1
fi

# The oldest that we allow. It has a coarse clock, and no os.set_blocking.
VERSION=3.11
home=$PWD/build/windows
packages=$home/python/Lib/site-packages
export WINEPREFIX=$home/wine WINEDEBUG=-all
# Wine's own C library lacks the complex functions, and its debugger would wait for a click.
export WINEDLLOVERRIDES='ucrtbase=n,b;winedbg.exe=d;mscoree=d;mshtml=d'

if [[ ! $home/built -nt pyproject.toml ]]; then
    rm -rf "$home"
    micromamba create -q -y -p "$home/python" --platform win-64 -c conda-forge "python=$VERSION"
    # pip reads the markers for this system, so what Windows alone needs is named here.
    "$1" tools/requirements.py | xargs "$1" -m pip install -q --no-compile --target "$packages" \
        --platform win_amd64 --python-version "$VERSION" --only-binary=:all: \
        colorama tzdata pytest pytest-timeout
    # Dask's own clock for Windows waits for ticks in a way that never ends under wine.
    sed -i 's/^if WINDOWS.*:$/if False:/' "$packages/distributed/metrics.py"
    wine winecfg -v win10
    touch "$home/built"
fi

# Through pipes, since Python under wine cannot use a file or terminal of this system as a stream.
: | PYTHONPATH="Z:$PWD" wine "$home/python/python.exe" "${@:2}" 2>&1 | cat
