#!/bin/sh
# Try gmrf on a bare Debian, as a user who has only make and sudo. Run it as root, with debootstrap:
#
#     tools/bare_debian.sh trixie /var/tmp/trixie [TARGET...]
#
# It makes the system in that folder unless it is there, copies in the committed tree, and makes
# the targets (by default run and test). Debian 12, bookworm, has SuiteSparse 5; 13, trixie, has 7.
# The target `carried` instead runs the wheel in wheelhouse/, on a system with no SuiteSparse.
set -eu
suite=$1 root=$(realpath -m "$2")
shift 2
[ $# -gt 0 ] || set -- run test

[ -e "$root" ] || debootstrap --variant=minbase --include=make,sudo,ca-certificates "$suite" "$root"
if [ "$root" = / ] || [ ! -f "$root/var/log/bootstrap.log" ]; then
    echo "$root was not made by debootstrap. Name a folder that does not exist yet." >&2
    exit 2
fi
if [ ! -d "$root/home/tester" ]; then
    chroot "$root" useradd --create-home tester
    echo 'tester ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/tester"
fi
trusted=/etc/ssl/certs/ca-certificates.crt
cp $trusted "$root/etc/host-certificates.crt" # so that pip trusts what this machine does
mkdir -p "$root/home/tester/gmrf"
( # an index of its own, so that a second try writes and compiles only what has changed
    export GIT_INDEX_FILE="$root/gmrf.index" GIT_WORK_TREE="$root/home/tester/gmrf"
    git update-index -q --refresh || true
    git read-tree -u --reset HEAD
)
if [ "$1" = carried ]; then
    cp -r wheelhouse "$root/home/tester/gmrf"
    set -- sh -ec '! ls /usr/lib/*/libcholmod* 2>/dev/null || exit 1
        sudo apt-get update -qq
        sudo apt-get install -qq -y --no-install-recommends python3-venv >/dev/null
        tools/installs.sh carried'
else
    set -- make "$@"
fi
chroot "$root" chown -R tester /home/tester

# The mounts are private to this command, and end with it.
# shellcheck disable=SC2016
exec unshare --mount sh -euc '
    mount -t proc proc "$0/proc"
    mount -t tmpfs tmpfs "$0/dev/shm"
    exec chroot --userspec=tester "$0" env -i HOME=/home/tester PATH=/usr/bin:/bin LANG=C.UTF-8 \
        PIP_CERT=/etc/host-certificates.crt env -C /home/tester/gmrf "$@"' "$root" "$@"
