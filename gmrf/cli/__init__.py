"""The command line. `main` is all that it exports."""

import importlib
import os
import sys
from collections.abc import Sequence

from gmrf.cli import console
from gmrf.cli.arguments import parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command, and return 0, or 2 for bad usage or input, or 1 for a failed run."""
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
    except SystemExit as leaving:  # argparse has printed the help or the mistake
        return int(leaving.code or 0)
    try:
        with console.taken_over(arguments) as out:
            # Only now are NumPy and SciPy loaded, so that help comes at once.
            command = importlib.import_module(f"gmrf.cli.{arguments.action}")
            status: int = command.execute(arguments, out)
            out.flush()
            return status
    except BrokenPipeError:  # as under `| head`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return console.FAILED
    except KeyboardInterrupt:
        console.say("interrupted")
        return console.INTERRUPTED
    except Exception as error:
        console.complain(error, arguments)
        bad_input = isinstance(error, ValueError | TypeError | OSError | MemoryError)
        return console.BAD_INPUT if bad_input else console.FAILED
