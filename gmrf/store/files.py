"""Writing a file whole or not at all, and with the owner and permissions that it had."""

import contextlib
import errno
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from gmrf.store import in_place

# The file is mounted, as in a container, or its folder is not ours to change.
NOT_OURS = (errno.EBUSY, errno.EXDEV, errno.EPERM, errno.EACCES, errno.EROFS)


def file_path(path: str | os.PathLike[str]) -> Path:
    """Return the real path of a file that exists or could, or raise ValueError."""
    target = Path(path).resolve()
    if not (target.is_file() or (target.parent.is_dir() and not target.exists())):
        raise ValueError(f"{os.fsdecode(path)!r} must be a file in a folder that exists")
    return target


def beside(path: Path, suffix: str) -> Path:
    """Return the path of a file that goes with another, such as study.db-lock."""
    return path.with_name(f"{path.name}-{suffix}")


def discard(path: Path) -> None:
    """Remove a file that is of no more use, if it is there and may be removed."""
    with contextlib.suppress(OSError):
        path.unlink()


class Stamp(NamedTuple):
    """What changes when a file does."""

    inode: int
    size: int
    modified: int
    mode: int


def stamp(path: Path) -> Stamp | None:
    """Return a file's stamp, or None if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode)


def create(path: Path, like: Path) -> int:
    """Open a new file with the permissions, group and owner of another, as far as we may."""
    try:
        model = like.stat()
    except FileNotFoundError:
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, model.st_mode & 0o666)
    for owner, group in (-1, model.st_gid), (model.st_uid, -1):
        with contextlib.suppress(OSError):
            os.fchown(file, owner, group)
    with contextlib.suppress(OSError):
        shutil.copystat(like, path, follow_symlinks=False)  # its access control list too
        os.utime(file)
    return file


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Give a file these contents. After a kill or an OSError, `in_place.read` finds old or new."""
    target = file_path(path)
    if not replace(target, data, target.with_name(f".{target.name}.{os.urandom(4).hex()}")):
        in_place.rewrite(target, data)


def replace(path: Path, data: bytes, draft: Path) -> bool:
    """Write a draft and rename it over a file, or say that this file must be written in place.

    So it must if it cannot be renamed over, or if that would change its owner or group.
    """
    try:
        draft.unlink(missing_ok=True)
        with open(create(draft, like=path), "wb") as file:
            if path.exists() and _owners(draft) != _owners(path):
                return False
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if path.exists() and (error.errno in NOT_OURS or _is_mounted(path, draft)):
            return False
        raise
    finally:
        discard(draft)
    with contextlib.suppress(OSError):  # not every file system flushes a folder
        flush(path.parent)
    return True


def flush(path: Path) -> None:
    """Wait until a file or a folder is on the disk."""
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    finally:
        os.close(file)


def _is_mounted(path: Path, spare: Path) -> bool:
    """Say whether a file is mounted, with no need of room on the disk. This may leave `spare`."""
    discard(spare)
    try:
        spare.hardlink_to(path)
    except OSError as error:
        return error.errno == errno.EXDEV
    return False


def _owners(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_uid, status.st_gid
