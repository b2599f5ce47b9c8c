"""The process and its terminal: exit statuses, messages, signals and standard output."""

import contextlib
import io
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path

from gmrf.report.flags import in_flags

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    """Print a remark on standard error, where it stays out of piped output."""
    print(f"gmrf: {message}", file=sys.stderr)


def complain(error: BaseException, trace: bool) -> None:
    """Print an error as a message, with its traceback only if that was asked for."""
    if trace:
        traceback.print_exception(error)
    message = in_flags(str(error))
    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}; check the path"
    elif not isinstance(error, ValueError | TypeError | OSError | RuntimeError | MemoryError):
        message = f"{type(error).__name__}: {message} (--traceback shows where)"
    say(f"error: {message or type(error).__name__}")


def place_of(error: BaseException | None, files: list[Path]) -> str:
    """Return the last line of these files that an exception came through, here or in a worker."""
    trace = "" if error is None else "".join(traceback.format_exception(error))
    frames = re.findall(r'File "(.+)", line (\d+)', trace)
    places = [f"{Path(name).name}, line {line}" for name, line in frames if Path(name) in files]
    return places[-1] if places else ""


@contextlib.contextmanager
def taken_over() -> Iterator[None]:
    """Within the block, let a request to terminate act as Ctrl-C, and keep warnings to a line."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) is signal.SIG_DFL:  # nohup has it ignored
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        if isinstance(sys.stdout, io.TextIOWrapper):
            stack.callback(sys.stdout.reconfigure, errors=sys.stdout.errors)
            sys.stdout.reconfigure(errors="backslashreplace")
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "The search stopped early")  # the result says so too
        warnings.showwarning = lambda message, *_: say(f"warning: {in_flags(str(message))}")  # type: ignore[assignment]
        yield


@contextlib.contextmanager
def output_diverted() -> Iterator[None]:
    """Send to standard error what the user's code prints, from C and from workers too."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        import ctypes

        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
