"""Files that cannot be renamed over, that belong to others, or that several programs write."""

import errno
import fcntl
import itertools
import os
import shutil
import signal
import threading
from pathlib import Path
from unittest.mock import Mock

import pytest

import gmrf
from gmrf.cli import main
from gmrf.store import checkpoint, database, in_place
from tests.store.studies import elsewhere, files, held, room, start, tell, tidy

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
as_root = pytest.mark.skipif(os.getuid() != 0, reason="only root can act for several users")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work" / "study.db"


@pytest.fixture
def mounted(path, monkeypatch):
    """An empty file that cannot be renamed over, as one that is mounted into a container."""

    for method, number in ("replace", errno.EBUSY), ("hardlink_to", errno.EXDEV):
        monkeypatch.setattr(Path, method, Mock(side_effect=OSError(number, os.strerror(number))))
    path.touch()
    return path


def killed_at(step, work):
    """Kill the work at this one of its changes to files, with a write half done."""

    def doomed():
        steps = itertools.count()

        def fatal(real):
            def call(file, *rest):
                if next(steps) == step:
                    if len(rest) == 2:
                        real(file, rest[0][: len(rest[0]) // 2], rest[1])
                    os.kill(os.getpid(), signal.SIGKILL)
                return real(file, *rest)

            return call

        os.pwrite, os.ftruncate = fatal(os.pwrite), fatal(os.ftruncate)
        work()

    elsewhere(doomed)


def test_a_mounted_file_alone_survives_a_kill_at_every_step(mounted):
    start(mounted, 3).close()
    before, counts = mounted.read_bytes(), []
    for step in range(14):
        mounted.write_bytes(before)
        killed_at(step, lambda: start(mounted, 3).close())
        tidy(mounted)  # the container has gone
        counts.append(held(mounted))
        start(mounted, 1).close()
        assert (held(mounted), list(files(mounted))) == (counts[-1] + 1, [mounted.name])
    assert counts == sorted(counts)
    assert set(counts) == {3, 4, 5, 6}


def test_what_was_told_is_in_the_mounted_file_itself(mounted):
    elsewhere(lambda: start(mounted, 30))
    tidy(mounted)
    assert held(mounted) == 30


@pytest.mark.parametrize("reopened", [False, True])
def test_a_full_disk_leaves_a_mounted_file_whole(reopened, mounted):
    start(mounted, 3 * reopened).close()
    with start(mounted, 3 * (not reopened)) as optimizer:
        with room(1000), pytest.raises(OSError, match="cannot be written"):
            optimizer.tell([1, 1], [1, 2])  # though a log beside the file would have room
        tidy(mounted)
        assert held(mounted) == 3
    assert held(mounted) == 5


def test_a_mounted_design_is_the_old_or_the_new_after_a_kill(mounted):
    old, new = (gmrf.Design([[1]] * size, [[2.5]] * size) for size in (20, 90))
    found = []
    for step in range(5):
        old.save(mounted)
        killed_at(step, lambda: new.save(mounted))
        found.append(len(gmrf.Design.load(mounted)))
    assert found == [20, 20, 90, 90, 90]


def test_a_rewrite_that_was_cut_short_survives_another(path):
    for first, second in itertools.product((1, 2), range(4)):
        path.write_bytes(b"a" * 100)
        killed_at(first, lambda: in_place.rewrite(path, b"b" * 300))
        between = in_place.read(path)[0]
        killed_at(second, lambda: in_place.rewrite(path, b"c" * 200))
        assert between in (b"a" * 100, b"b" * 300)
        assert in_place.read(path)[0] in (between, b"c" * 200)


def test_two_containers_that_share_only_the_file_keep_each_other_out(mounted, tmp_path):
    os.link(mounted, other := tmp_path / "study.db")
    with start(mounted, 3), pytest.raises(ValueError, match="open in another run"):
        start(other)


@pytest.mark.skipif(not hasattr(fcntl, "F_OFD_SETLK"), reason="elsewhere the whole file is locked")
def test_no_data_are_locked_so_that_mandatory_locks_would_shut_out_no_reader(mounted):
    with start(mounted, 3), open(mounted, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 2**40)
        with pytest.raises(BlockingIOError):
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)


@pytest.mark.parametrize("size", [0, 5000])
def test_a_file_that_an_earlier_release_cut_short_is_restored_from_its_draft(size, path):
    start(path, 7).close()
    shutil.copy(path, f"{path}-new")
    os.truncate(path, size)
    with pytest.warns(RuntimeWarning, match=r"study\.db-new is whole"):
        start(path).close()
    assert (held(path), list(files(path))) == (7, [path.name])


def test_an_emptied_file_beside_its_log_is_no_new_study(path, capsys):
    elsewhere(lambda: start(path, 7))
    os.truncate(path, 0)
    log = Path(f"{path}-log").read_bytes()
    with pytest.raises(ValueError, match=r"is empty, though .* study\.db-log"):
        start(path)
    assert main(["ask", str(path), "--var", "s=1:9"]) == 2
    assert "is empty, though" in capsys.readouterr().err
    assert files(path) == {path.name: b"", "study.db-log": log}


def test_an_sqlite_that_cannot_serialise_does_as_well(path, monkeypatch):
    monkeypatch.setattr(database, "_IN_MEMORY", False)
    start(path, 3).close()
    assert held(path) == 3


@as_root
@pytest.mark.parametrize(("user", "folder"), [(0, 0o777), (2002, 0o777), (2002, 0o755)])
def test_every_file_keeps_the_checkpoints_group_and_mode(user, folder, path):
    def as_member(user):
        os.chroot(path.parent)
        os.setgroups([3000])
        os.setgid(user)
        os.setuid(user)
        return tell(start(Path("/", path.name)), 5)

    start(path, 3).close()
    os.chown(path, 2001, 3000)
    path.chmod(0o660)
    path.parent.chmod(folder)
    elsewhere(lambda: as_member(user))
    found = {each.name: each.stat() for each in path.parent.iterdir()}
    assert {(each.st_gid, each.st_mode & 0o777) for each in found.values()} == {(3000, 0o660)}
    assert {each.st_uid for name, each in found.items() if user == 0 or name == path.name} == {2001}
    elsewhere(lambda: as_member(2001).close())
    assert (held(path), path.stat().st_uid) == (13, 2001)


def tell_row(path, y):
    table = path.parent.parent / f"{y}.csv"
    table.write_text(f"s,y\n3,{y}\n")
    return main(["tell", str(path), str(table), "--var", "s=1:9"])


def test_tells_at_once_all_land_though_the_study_is_yet_to_be_made(path):
    children = [os.fork() or os._exit(tell_row(path, y)) for y in range(8)]
    assert [os.waitpid(child, 0)[1] for child in children] == [0] * 8
    assert (held(path), list(files(path))) == (8, [path.name])


def test_a_tell_waits_for_another_but_not_for_a_run(path, monkeypatch, capsys):
    monkeypatch.setattr("gmrf.store.lock._PATIENCE", 0.05)
    delayed = threading.Event()

    def wait():
        with checkpoint.turn(path, delayed.set):
            pass

    with checkpoint.turn(path, print):
        (waiter := threading.Thread(target=wait)).start()
        assert delayed.wait(120)
    waiter.join()
    with start(path):
        assert tell_row(path, 1) == 2
    assert "open in another run" in capsys.readouterr().err
