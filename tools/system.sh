#!/bin/sh
# Install the system packages that building gmrf needs and that are missing, and say so first.
# Arguments name further Debian packages. A command of a package's name will do in its place.
set -eu
python=${PYTHON:-python3}
missing=
want() { missing="$missing $*"; }
has() { command -v "$1" >/dev/null 2>&1; }
installed() { dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'; }

if has "$python" && ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "gmrf needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12" >&2
    exit 1
fi
if ! has apt-get; then
    echo "==> There is no apt-get here, so the compiler and SuiteSparse are taken as installed"
    exit 0
fi

has "${CC:-gcc}" || want gcc
has g++ || want g++ # for scikit-sparse, which the tests compare with
installed libc6-dev || want libc6-dev
"$python" -c 'import ensurepip' 2>/dev/null || want python3-venv
"$python" -c 'import sysconfig; open(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ||
    want python3-dev
if [ -z "${SUITESPARSE_PREFIX:-}" ]; then
    installed libsuitesparse-dev || want libsuitesparse-dev
    installed libopenblas-dev || want libopenblas-dev # or CHOLMOD gets the slow reference BLAS
fi
for name in "$@"; do has "$name" || installed "$name" || want "$name"; done
[ -n "$missing" ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
    if ! has sudo; then
        echo "Some system packages are missing. As root, run: apt-get install$missing" >&2
        exit 1
    fi
    sudo=sudo
fi
echo "==> Installing system packages with ${sudo:+sudo }apt-get:$missing"
$sudo apt-get update -qq || echo "==> Some package lists could not be updated; trying with the rest"
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing \
    >/dev/null
