#!/bin/sh
# Install gmrf in each way that we offer, into clean environments outside the checkout, and run it.
# `make installs` builds the sdist and the wheels first. Arguments choose among the steps.
set -eu
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

install() {
    echo "==> pip install $*"
    rm -rf env
    "${PYTHON:-python3}" -m venv env
    env/bin/pip install --quiet --disable-pip-version-check "$@"
    env/bin/gmrf run inventory_100 --crn --max-replications 500 --seed 1
}

# The README's examples, by the checkout's own test of them, in a folder without the source.
readme() {
    env/bin/pip install --quiet --disable-pip-version-check pytest matplotlib
    rm -rf manual && mkdir -p manual/tests
    cp -r "$checkout/README.md" "$checkout/examples" manual
    cp "$checkout/tests/test_docs.py" manual/tests
    (cd manual && ../env/bin/pytest -q tests -k 'not links')
}

[ $# -gt 0 ] || set -- sdist wheel git carried oldest
for step; do
    case $step in
    sdist) install "$checkout"/dist/*.tar.gz ;;
    wheel)
        install "$checkout"/dist/*.whl
        readme
        ;;
    git)
        install "git+file://$checkout"
        readme
        ;;
    carried)
        install "$checkout"/wheelhouse/*.whl
        env/bin/gmrf info | grep 'BLAS of CHOLMOD.*gmrf.libs'
        ;;
    oldest) # the lower bounds in pyproject.toml; they have wheels for Python 3.11
        pins=$(sed -n '/^dependencies/,/]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' "$checkout/pyproject.toml")
        # shellcheck disable=SC2086
        install "$checkout"/dist/*.whl $pins pytest hypothesis psutil pandas Cython
        # The sdist's tests, with its source removed so that they meet the installed package.
        tar xf "$checkout"/dist/*.tar.gz
        (cd gmrf-*/ && rm -r gmrf && ../env/bin/pytest -q tests/linalg tests/gp tests/papers/engines \
            tests/search tests/study tests/store tests/problems tests/run)
        ;;
    *) echo "There is no step '$step'" >&2 && exit 2 ;;
    esac
done
