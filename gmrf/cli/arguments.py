"""The commands and their flags."""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import NoReturn

from gmrf import __version__

_EXAMPLES = {
    "run": """\
gmrf run inventory_100 --delta 0.1 --seed 1
gmrf run model.py:simulate --var s=1:100 --var q=1:100 --delta 0.1 --workers 2
gmrf run --command './sim {s} {q} {n} {seed}' --var s=1:100 --var q=5:200:5 \\
    --max-replications 5000 --checkpoint study.db
gmrf run model.py:simulate --var staff=1:30 --var rule=choice:fifo,edd --crn \\
    --objective cost --limit 'wait <= 2' --guess 12,fifo --max-replications 2000""",
    "ask": """\
gmrf ask study.db --var s=1:100 --var q=1:100 --delta 0.1 > batch.csv
gmrf ask study.db > batch.csv
gmrf ask study.db --more 4 > more.csv
gmrf ask wider.db --from study.db --var s=1:200 > batch.csv""",
    "tell": """\
gmrf tell study.db batch.csv
gmrf tell new.db earlier.xlsx --output cost --var s=1:100 --var q=1:100
gmrf tell mended.db edited.csv --like study.db""",
    "report": "gmrf report study.db --html report.html --data data.csv",
    "info": "gmrf info",
}
_PURPOSES = {
    "run": "search with a Python function, another program or a built-in problem",
    "ask": "print the replications that a study needs next, as CSV",
    "tell": "add a table of results to a study",
    "report": "show a study's answer, how sure it is, and the runners-up",
    "info": "show the versions of CHOLMOD and BLAS, the threads and the vector instructions",
}
# What other tools, and Python, call these options.
_ELSEWHERE = {
    "--rng": "--seed",
    "--bounds": "--var",
    "--budget": "--max-replications",
    "--jobs": "--workers",
    "--async": "--asynchronous",
    "--x0": "--guess",
}
_SIGNED = ("--guess", "--point", "--args", "--limit", "--constraint", "--prior")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gmrf: error: {message}\nSee `{self.prog} --help`.\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the arguments, or print help or a mistake and raise SystemExit."""
    parser = _Parser(
        prog="gmrf",
        description="Find the best setting of a slow, noisy simulator.",
        epilog="Try: gmrf run inventory_100 --delta 0.1",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gmrf {__version__}")
    subparsers = parser.add_subparsers(dest="action", metavar="COMMAND")
    commands = {
        name: subparsers.add_parser(
            name,
            help=purpose,
            usage=f"gmrf {name} {_POSITIONALS[name]}[options]",
            prog=f"gmrf {name}",
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog="examples:\n" + re.sub("(?m)^", "  ", _EXAMPLES[name]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for name, purpose in _PURPOSES.items()
    }
    _add_run(commands["run"])
    for name in ("ask", "tell", "report"):
        commands[name].add_argument("study", metavar="STUDY", help="the study's file")
    commands["ask"].add_argument(
        "--more", type=_count, metavar="K", help="K further points, beside those outstanding"
    )
    _add_tell(commands["tell"])
    _add_search(commands["ask"])
    _add_search(commands["tell"])
    _add_reading(commands["run"])
    _add_reading(commands["ask"])
    _add_outputs(commands["report"])
    commands["info"].add_argument("--json", action="store_true", help="print one JSON object")
    for command in commands.values():
        command.add_argument("--traceback", action="store_true", help="show where an error arose")

    if not argv:
        parser.exit(2, parser.format_help())
    arguments, unknown = parser.parse_known_args(_with_pair_joined(argv))
    command = commands.get(arguments.action, parser)
    if unknown or command is parser:
        command.error(_unknown(unknown or ["--"], command.format_help()))
    return arguments


_POSITIONALS = {
    "run": "[PROBLEM | FILE.py:FUNCTION | --command COMMAND] ",
    "ask": "STUDY ",
    "tell": "STUDY TABLE... ",
    "report": "STUDY ",
    "info": "",
}


def _with_pair_joined(argv: Sequence[str]) -> list[str]:
    """Take `--replications 10 2` as 10,2, and `--guess -5,3` as a value and not as an option.

    With nargs the first flag would swallow a file's name.
    """
    words: list[str] = []
    for word in argv:
        if words[-2:-1] == ["--replications"] and (words[-1] + word).isdecimal():
            words[-1] += f",{word}"
        elif words and words[-1] in _SIGNED and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _unknown(words: list[str], help_text: str) -> str:
    word = words[0].partition("=")[0]
    if not word.startswith("-"):
        return (
            f"{words[0]!r} was not expected; write FILE.py:FUNCTION as one word, --var before each "
            "NAME=LOW:HIGH, and quotes round a value that has spaces"
        )
    flags = sorted(set(re.findall(r"--[a-z][a-z-]*", help_text)) - {word})
    close = difflib.get_close_matches(_ELSEWHERE.get(word, word), flags, cutoff=0.7)
    return f"there is no option {word} here" + (f"; did you mean {close[0]}?" if close else "")


def _count(text: str) -> int:
    """Read a whole number, which may be typed as 1e4 or 10,000."""
    try:
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+|[+-]?[\d_]+", text):
            return int(text.replace(",", ""))
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a whole number, not {text!r}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number such as 0.5, not {text!r}") from None


def _delta(text: str) -> float | str:
    return text if text.strip().endswith("%") else _number(text)


def _visits(text: str) -> tuple[int, int]:
    counts = [_count(part) for part in re.split("[,:]", text.strip("()"), maxsplit=1)]
    return counts[0], counts[-1]


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _add_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the simulator").add_argument
    add("simulator", nargs="?", metavar="PROBLEM | FILE.py:FUNCTION", help="simulate(x, rng)")
    add("--command", help="a program that prints outputs; {NAME}, {n} and {seed} are filled in")
    add("--vectorized", action="store_true", help="the function is simulate(x, n, rng)")
    add("--workers", type=_count, metavar="N", help="simulations at once; -1 for every core")
    add("--asynchronous", action="store_true", help="give a free worker new work at once")
    add("--args", action="append", metavar="VALUE", help="passed on after rng; repeat for each")
    add("--executor", metavar="FILE.py:FUNCTION", help="returns an executor or a Dask client")
    add("--on-error", choices=["raise", "skip"], help="stop at a failure (default), or go on")
    add("--timeout", type=_number, metavar="SECONDS", help="the limit on one call")
    add(
        "--low-fidelity",
        action="append",
        nargs="?",
        metavar="FILE.py:FUNCTION",
        help="a cheap model of x; with no value, the built-in problem's own",
    )
    add("--checkpoint", metavar="STUDY", help="save each batch here, and go on if it exists")
    _add_search(parser, running=True)
    add = _add_outputs(parser).add_argument
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a progress bar on standard error (by default, if that is a terminal)",
    )


def _add_tell(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables", nargs="+", metavar="TABLE", help="CSV or .xlsx, or - for standard input"
    )
    group = _add_reading(parser)
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--output", metavar="NAME", help="the column of results (default y, or the objective)")
    either("--stderr", metavar="NAME", help="for rows that are means: the standard errors")
    either("--sd", metavar="NAME", help="or the standard deviations")
    add("--count", metavar="NAME", help="and the numbers of replications")
    add("--per-run", choices=["last", "mean", "each"], help="how a run with several rows counts")
    add("--run", metavar="NAME", help="the column that says which run a row is of")
    add("--repeats", choices=["skip", "count"], help="what to do with rows that were told before")
    add("--outside", choices=["raise", "skip"], help="skip leaves out rows that the space lacks")
    add("--on-error", choices=["raise", "skip"], help="skip records NaN or 'failed' as a failure")


def _add_reading(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading a table")
    add = group.add_argument
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if 1,234 is in doubt")
    add("--encoding", help="for text that is not Unicode or Windows-1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return group


def _add_search(parser: argparse.ArgumentParser, running: bool = False) -> None:
    add = parser.add_argument_group("the problem").add_argument
    add(
        "--var",
        action="append",
        metavar="NAME=VALUES",
        help="a variable, as s=1:100, q=5:200:5, size=low,mid,high, rule=choice:fifo,edd, "
        "rate=real:0:1 or rate=log:1e-4:1; repeat for each",
    )
    add("--maximize", "--maximise", action="store_true", help="larger outputs are better")
    add(
        "--constraint",
        action="append",
        metavar="RULE",
        help="linear, as '2*a + b <= 10'" + ", or a predicate as FILE.py:FUNCTION" * running,
    )
    add("--candidates", metavar="TABLE", help="CSV or .xlsx: the only settings to simulate")
    add("--objective", metavar="NAME", help="the output to optimise, where there are several")
    add("--limit", action="append", metavar="RULE", help="on an output's mean, as 'wait <= 2'")
    add("--formula", action="append", metavar="RULE", help="a new output, as 'cost = 90 * beds'")
    add("--tradeoff", metavar="NAME=LOW:HIGH", help="find the best setting at each such limit")
    add("--confidence", type=_number, metavar="P", help="of the limits and bounds (default 0.9)")

    group = parser.add_argument_group("changing your mind: other flags change what is taken over")
    add = group.add_mutually_exclusive_group().add_argument
    add("--from", dest="source", metavar="STUDY", help="begin with that study's options and data")
    if parser.prog == "gmrf tell":
        add("--like", metavar="STUDY", help="begin with its options alone")

    add = parser.add_argument_group("stopping, at the first that is met").add_argument
    add("--delta", type=_delta, help="the gap to the best that is small enough, as 0.5 or 1%%")
    add("--max-replications", type=_count, metavar="N", help="the budget, which is never exceeded")
    add("--max-iterations", type=_count, metavar="N")
    if running:
        add("--max-seconds", type=_number, metavar="SECONDS")
    add("--confirm", type=_count, metavar="N", help="end with N fresh replications of a short list")

    add = parser.add_argument_group("the search").add_argument
    add("--seed", type=_count, help="makes the search repeatable")
    add("--crn", action=argparse.BooleanOptionalAction, help="the same seeds at every point")
    add("--guess", action="append", metavar="VALUE,...", help="a point to try first; may repeat")
    add("--method", help="auto (default), two-scale, select, sgmia, rgmia, ...")
    add("--replications", type=_visits, metavar="FIRST,LATER", help="for each visit to a point")
    add("--initial-points", metavar="N | FILE", help="the design's size, or a saved design")
    add("--point", action="append", metavar="VALUE,...", help="a point of a design of your own")
    add("--q", type=_count, help="candidates in each iteration beside the incumbent (default 1)")
    add("--screening-size", type=_count, metavar="N", help="the points that those are chosen from")
    add("--groups", action="append", metavar="NAME,...", help="variables that interact, for dasso")
    add("--threads", type=_count, metavar="N", help="for the linear algebra")

    add = parser.add_argument_group("the first-order methods (gmia, sgmia, rgmia)").add_argument
    add("--prior", help="zero (default), free, intrinsic, or MEAN,THETA0,THETA,...[,BOUNDARY]")
    add("--estimator", choices=["likelihood", "moments"])
    add("--period", type=_period, metavar="P | adaptive", help="iterations between factorisations")
    add("--search-set-size", type=_count, metavar="N", help="the size of rgmia's search set")


def _add_outputs(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--html", metavar="FILE", help="write a report as one self-contained page")
    add("--csv", metavar="FILE", help="write the history, a row for each batch")
    add("--data", metavar="FILE", help="write every replication, as CSV that tell reads")
    add("--save-design", metavar="FILE", help="write the design, for --initial-points")
    return group
