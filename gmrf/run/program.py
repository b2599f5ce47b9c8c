"""A simulator that is another program: run with no shell, it prints its outputs."""

import concurrent.futures as futures
import contextlib
import errno
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

from gmrf.run.calls import Outcome, failed, timed_out
from gmrf.run.pool import Pool
from gmrf.run.printed import ADVICE, parse_named, parse_outputs
from gmrf.run.timer import Timer
from gmrf.study.streams import integer_seed

_BYTES_PER_OUTPUT = 1024  # far more than a number takes
_BYTES_PER_ROW = 2**16  # of named outputs
_WATCH_SECONDS = 0.02


class Program:
    """A command with the placeholders {name} for each variable, {n} and {seed}.

    The command is split into arguments before they are filled, so a value is always text within
    its own argument. Without {n} the program is run once for each replication.
    """

    def __init__(self, command: str, names: Sequence[str]) -> None:
        try:
            self._words = shlex.split(command)
        except ValueError as error:
            raise ValueError(f"the command cannot be split into arguments: {error}") from None
        if not self._words or "\0" in command:
            raise ValueError("the command must name a program, and hold no NUL character")
        unquoted = re.sub(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", "_", command)
        if operator := re.search(r"(?<!\S)(?:\|\|?|&&?|;|<|[12]?>\S*)(?!\S)", unquoted):
            raise ValueError(
                f"the command has {operator[0]}, but no shell is used: put pipes and redirections "
                "in a script, and run that"
            )
        for name in {"n", "seed"}.intersection(names):
            raise ValueError(f"{{{name}}} is filled in by gmrf: give the variable another name")
        self._names = tuple(names)
        known = (*names, "n", "seed")
        self._placeholder = re.compile(r"\{(" + "|".join(map(re.escape, known)) + r")\}")
        used = {name for word in self._words for name in self._placeholder.findall(word)}
        self._check(used, known)
        self.vectorized = "n" in used
        self.timeout: float | None = None
        self.needed: tuple[str, ...] = ()  # the outputs that it must print, if they have names
        self.seconds = 0.0  # spent in it
        self._stopped = False

    def __call__(self, x: Any, count: int, key: bytes) -> Outcome:
        """Run the program once."""
        values = dict(x) if isinstance(x, Mapping) else dict(zip(self._names, x, strict=True))
        values.update(n=count, seed=integer_seed(key))
        words = [self._placeholder.sub(lambda m: str(values[m[1]]), word) for word in self._words]
        most = (_BYTES_PER_ROW if self.needed else _BYTES_PER_OUTPUT) * (count + 64)
        # Files and not pipes, which a child that the program leaves behind would hold open.
        with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as complaints:
            try:
                code = self._run(words, printed, complaints, most)
            except TimeoutError:
                return timed_out(count, self.timeout)
            except (OSError, ValueError) as error:
                unknown = getattr(error, "errno", None) == errno.ENOEXEC
                remedy = "; start a script with a #! line" if unknown else ""
                return failed(count, f"could not start {words[0]}: {error}{remedy}", error)
            if printed.seek(0, os.SEEK_END) > most:
                return failed(count, f"printed far too much: {ADVICE}")
            if code:
                how = f"exited with status {code}" if code > 0 else f"died of signal {-code}"
                cause = subprocess.CalledProcessError(code, shlex.join(words))
                return failed(count, how + _last_words(complaints), cause)
            printed.seek(0)
            if self.needed:
                return parse_named(printed.read(), count, self.needed)
            return parse_outputs(printed.read(most), count)

    def stop(self) -> None:
        """Kill the calls that are running in this process, and any that start later."""
        self._stopped = True

    def _run(self, words: list[str], printed: IO[bytes], complaints: IO[bytes], most: int) -> int:
        """Return the exit status. A watcher kills a program that overruns or prints without end."""
        ended, overran = threading.Event(), threading.Event()
        began = time.monotonic()
        timer = Timer(self.timeout)

        def watch() -> None:
            while not ended.wait(_WATCH_SECONDS):
                if not timer.left():
                    overran.set()
                if overran.is_set() or self._stopped or os.fstat(printed.fileno()).st_size > most:
                    _kill(process.pid)

        watcher = threading.Thread(target=watch, daemon=True)
        with subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=complaints,
            start_new_session=True,
        ) as process:
            try:
                with _guarded(process.pid):
                    watcher.start()
                    code = process.wait()
            finally:
                _kill(process.pid)
                ended.set()
                self.seconds += time.monotonic() - began
        watcher.join()
        if code and overran.is_set():
            raise TimeoutError
        return code

    def _check(self, used: set[str], known: tuple[str, ...]) -> None:
        missing = [name for name in self._names if name not in used]
        for word in self._words:
            # Braces within a longer argument, such as a script, are the program's own affair.
            slot = re.fullmatch(r"(?:[\w-]+=)?\{([A-Za-z_]\w*)\}", word)
            if slot and slot[1] not in known:
                listed = ", ".join(f"{{{name}}}" for name in known)
                raise ValueError(f"the command has {{{slot[1]}}}, but only {listed} are filled in")
        if missing:
            raise ValueError(f"the command must pass each variable on: add {{{missing[0]}}} to it")
        program = self._words[0]
        if not self._placeholder.search(program) and shutil.which(program) is None:
            if not os.path.isfile(program):
                raise ValueError(f"the program {program} was not found; no shell is used")
            remedy = "chmod +x it" if os.sep in program else f"write ./{program}"
            raise ValueError(f"the program {program} cannot be run: {remedy}")


class Programs(Pool):
    """Runs several calls of a program at once, a thread waiting on each."""

    def __init__(self, count: int, program: Program) -> None:
        super().__init__(futures.ThreadPoolExecutor(count), program, count)
        self._program = program

    def close(self) -> None:
        """Kill the calls that are running."""
        self.withdraw()
        self._program.stop()
        self._executor.shutdown()


def _last_words(complaints: IO[bytes]) -> str:
    complaints.seek(max(0, complaints.seek(0, os.SEEK_END) - 400))
    text = " ".join(complaints.read().decode(errors="replace").split())
    return f", saying {text!r}" if text else ""


@contextlib.contextmanager
def _guarded(group: int) -> Iterator[None]:
    """Have a process group killed if this process is, which closes the pipe that a guard reads."""
    with subprocess.Popen(
        ["/bin/sh", "-c", f"read _; kill -9 -{group:d}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as guard:
        try:
            yield
        finally:
            guard.kill()


def _kill(group: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
