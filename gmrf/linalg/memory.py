"""Refuse work that cannot fit in memory, before anything is allocated."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Reading the limits takes about 0.1 ms, so smaller requests are left to the allocator.
SMALL = 32 << 20
_PROC, _CGROUP = Path("/proc"), Path("/sys/fs/cgroup")


class TooLargeError(MemoryError, ValueError):
    """The work asked for needs more memory than this process can have."""


def require(nbytes: float, what: str, remedy: str) -> None:
    """Raise TooLargeError, naming `what` and the `remedy`, unless `nbytes` more can be held."""
    if nbytes > SMALL and nbytes > (free := available()):
        raise TooLargeError(
            f"{what} needs {_size(nbytes)} of memory, but {_size(free)} is available. {remedy}"
        )


def available() -> int:
    """Return the bytes that this process can still take: the least under any of its limits."""
    return max(0, min(_physical(), *_under_rlimits(), *_under_cgroups(), 1 << 62))


def _size(nbytes: float) -> str:
    if nbytes >= 1 << 70:  # an integer this large may not convert to a float
        return "more than 1,000 EiB"
    power = min(6, max(0, (int(nbytes).bit_length() - 1) // 10))
    unit = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power]
    return f"{nbytes / 1024**power:,.1f} {unit}"


def _field(path: Path, name: str) -> int | None:
    """Return the number after `name` in a file of such lines, if there is one."""
    with suppress(OSError, ValueError):
        for line in path.read_text().splitlines():
            if line.startswith(name):
                return int(line.split()[1])
    return None


def _physical() -> int:
    kilobytes = _field(_PROC / "meminfo", "MemAvailable:")
    if kilobytes is None:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return kilobytes << 10


def _under_rlimits() -> Iterator[int]:
    for kind, used in [(resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")]:
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - ((_field(_PROC / "self/status", used) or 0) << 10)


def _under_cgroups() -> Iterator[int]:
    """Yield the room in this process's control group and in each above it, version 1 or 2."""
    try:
        lines = (_PROC / "self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            root, limit, used, prefix = _CGROUP, "memory.max", "memory.current", ""
        elif "memory" in controllers.split(","):
            root, prefix = _CGROUP / "memory", "total_"
            limit, used = "memory.limit_in_bytes", "memory.usage_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in [root / own, *[root / parent for parent in own.parents]]:
            with suppress(OSError, ValueError):  # no such group here, or its limit is "max"
                room = int((folder / limit).read_text()) - int((folder / used).read_text())
                # Cached files count as used, but are given up on demand.
                cached = [f"{prefix}inactive_file ", f"{prefix}active_file "]
                yield room + sum(_field(folder / "memory.stat", name) or 0 for name in cached)
