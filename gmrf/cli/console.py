"""The process and its terminal: exit statuses, messages, signals and standard output."""

import contextlib
import ctypes
import io
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from gmrf.cli.blame import as_typed
from gmrf.report.flags import in_flags

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    """Print a remark on standard error, where it stays out of piped output."""
    sys.stderr.write(f"gmrf: {message}\n")  # in one piece, since jobs may share a log


def complain(error: BaseException, arguments: Namespace) -> None:
    """Print an error as a message, with its traceback only if that was asked for."""
    if arguments.traceback:
        traceback.print_exception(error)
    message = as_typed(in_flags(str(error)), arguments)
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
def taken_over(arguments: Namespace) -> Iterator[TextIO]:
    """Yield standard output, let a request to terminate act as Ctrl-C, and keep warnings short."""

    def show(message: object, *_: object) -> None:
        say(f"warning: {as_typed(in_flags(str(message)), arguments)}")

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) is signal.SIG_DFL:  # nohup has it ignored
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "The search stopped early")  # the result says so too
        warnings.showwarning = show  # type: ignore[assignment]
        yield stack.enter_context(_output_reserved())


@contextlib.contextmanager
def _output_reserved() -> Iterator[TextIO]:
    """Yield standard output. All else that is printed, from C and by workers too, goes to error."""
    out, encoding = sys.stdout, sys.stdout.encoding
    out.flush()
    with contextlib.ExitStack() as stack:
        saved = os.dup(1)
        stack.callback(os.close, saved)
        stack.callback(os.dup2, saved, 1)
        stack.callback(ctypes.CDLL(None).fflush, None)
        stack.callback(out.flush)
        if out is sys.__stdout__:
            out = stack.enter_context(open(saved, "w", encoding=encoding, closefd=False))
        if isinstance(out, io.TextIOWrapper):
            stack.callback(out.reconfigure, errors=out.errors)
            out.reconfigure(errors="backslashreplace")
        os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield out
