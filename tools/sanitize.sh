#!/bin/sh
# Build a second copy of gmrf with the address and undefined-behaviour sanitizers, and with warnings
# as errors. Then run the tests of the compiled code on it. The argument is the Python to use.
set -eu
python=$1
copy=$PWD/build/sanitize
checks="-fsanitize=address,undefined -fno-sanitize-recover=all"

echo "==> Compiling with the sanitizers"
# Python's own flags define signed overflow, which would hide it.
CFLAGS="$checks -O1 -g -fno-omit-frame-pointer -fno-wrapv -Werror" LDFLAGS=$checks \
    "$python" setup.py --quiet build --build-lib "$copy" --build-temp "$copy-objects"

# The interpreter frees little at exit, so leaks are left to tests/linalg/test_allocation.py.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
export PYTHONMALLOC=malloc PYTHONSAFEPATH=1 PYTHONPATH="$copy:$PWD"
LD_PRELOAD="$(${CC:-gcc} -print-file-name=libasan.so) $(${CC:-gcc} -print-file-name=libstdc++.so)"
export LD_PRELOAD
"$python" -c 'import sys, gmrf; sys.exit(not gmrf.__file__.startswith(sys.argv[1]))' "$copy"
exec "$python" -m pytest -q --capture=sys -o pythonpath= \
    tests/linalg tests/gp tests/papers/engines tests/papers/prior tests/papers/test_cei.py \
    tests/problems tests/search
