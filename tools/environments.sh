#!/bin/sh
# Build gmrf in conda-forge environments that between them have each Python, BLAS and SuiteSparse
# that we claim, and run the tests that depend on those. Arguments choose rows by their Python.
# The environments are kept in build/environments, or in $ENVIRONMENTS.
set -eu
checkout=$PWD
home=${ENVIRONMENTS:-$checkout/build/environments}
conda=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "This needs micromamba, mamba or conda: install one of them" >&2
    exit 1
}
openblas='libblas=*=*openblas'
set -f

packages() {
    case $1 in
    3.11) echo "suitesparse=5 $openblas libopenblas=*=*openmp* numpy=1.26.0 scipy=1.11.1" ;;
    3.12) echo "suitesparse=7 libblas=*=*mkl numpy scipy" ;;
    3.13) echo "suitesparse=5 libblas=*=*blis numpy scipy" ;;
    3.14) echo "suitesparse=7 $openblas libopenblas=*=*openmp* numpy scipy" ;;
    3.15) echo "suitesparse=7 $openblas libopenblas=*=*pthreads* numpy" ;; # SciPy from PyPI
    *) echo "There is no row for Python $1" >&2 && exit 2 ;;
    esac
}

tests="tests/linalg/test_process.py tests/linalg/test_factor.py tests/papers/engines/test_period.py
    tests/store/test_neighbours.py tests/store/test_stored_methods.py tests/space/test_labels.py
    tests/run/test_annotations.py tests/run/test_hosts.py tests/test_guest.py"
needs=$(sed -n '/^dependencies/,/]/s/ *"\(.*\)",/\1/p' pyproject.toml)

try() {
    prefix=$home/$1
    if [ ! -e "$prefix/ready" ]; then
        # shellcheck disable=SC2046,SC2086
        "$conda" create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
            "python=$1" pip $(packages "$1") >/dev/null &&
            "$prefix/bin/python" -m pip install --quiet --no-compile --root-user-action ignore \
                $needs Cython setuptools pytest psutil pandas &&
            touch "$prefix/ready" || return
    fi
    # A copy, since the checkout's own extensions may be for the same Python.
    mkdir -p "$prefix/gmrf" && cd "$prefix/gmrf" && rm -rf tests &&
        git -C "$checkout" ls-files -co --exclude-standard | tar -cf - -C "$checkout" -T - | tar -xf - &&
        export PYTHONPATH="$PWD" SUITESPARSE_PREFIX="$prefix" CFLAGS="${CFLAGS:--O0 -w}" &&
        "$prefix/bin/python" setup.py --quiet build_ext --inplace &&
        "$prefix/bin/python" -m gmrf info || return
    # shellcheck disable=SC2086
    "$prefix/bin/python" -m pytest -q --tb=short $tests
}

[ $# -gt 0 ] || set -- 3.11 3.12 3.13 3.14 3.15
failed=
for python; do
    row=$(packages "$python")
    echo "==> Python $python with $row"
    (try "$python") || failed="$failed $python"
done
[ -z "$failed" ] || { echo "==> Failed:$failed" >&2 && exit 1; }
echo "==> All passed"
