"""`gmrf run`: search with a built-in problem, the user's function or another program."""

import contextlib
import sys
from argparse import Namespace
from typing import Any, NamedTuple, TextIO

from gmrf import SimulationError, problems
from gmrf.cli import console, options, report
from gmrf.cli.functions import UserFunction, names_function
from gmrf.cli.origins import Origin
from gmrf.cli.studies import to_repeat
from gmrf.cli.variables import parse_number, parse_variables
from gmrf.report import summary
from gmrf.run.loop import Run
from gmrf.run.program import Program
from gmrf.space.space import Space
from gmrf.store.checkpoint import exists
from gmrf.study import opening
from gmrf.study.inputs.options import as_given
from gmrf.study.inputs.plan import Plan
from gmrf.study.results.result import Result, Status
from gmrf.study.study import Study

BUILT_IN_BUDGET = 10_000  # replications, for a built-in problem that is given no stop


class _Target(NamedTuple):
    simulate: Any
    bounds: Any
    problem: problems.Problem | None = None
    saved: Plan | None = None  # the checkpoint's, if that stands in for --var


def execute(arguments: Namespace, out: TextIO) -> int:
    """Run the search, and print the answer even if the search is cut short."""
    told = report.check_paths(arguments, arguments.checkpoint, out)
    status = 0
    with contextlib.ExitStack() as stack:
        origin = Origin(arguments, arguments.checkpoint)
        target = _target(arguments, origin)
        run = _run(arguments, target, stack)
        study = _study(arguments, target, origin)
        if target.problem is not None and not arguments.json:
            print(f"{target.problem.name}: {target.problem.description}", flush=True, file=told)
        try:
            result = run.drive(study)
        except (Exception, KeyboardInterrupt) as error:
            if not isinstance(salvaged := getattr(error, "result", None), Result):
                raise
            result, status = salvaged, _explain(error, arguments, target)

    if result.status == Status.FAILURES and not status:
        console.say("error: the simulations keep failing; leave out --on-error skip to see why")
        status = console.FAILED
    if arguments.json:
        print(summary.as_json(study, result), file=told)
    elif result.x is not None:
        truth = [] if target.problem is None else _truth(target.problem, study, result)
        print(summary.as_text(study, result, truth), file=told)
    report.write_files(arguments, study, result, out)
    return status


def _target(arguments: Namespace, origin: Origin) -> _Target:
    name, command = arguments.simulator, arguments.command
    built_in = problems.names(limits=True)
    ways = f"FILE.py:FUNCTION, --command, or a built-in problem ({', '.join(built_in)})"
    if name is not None and command is not None:
        raise ValueError(
            f"both {name!r} and --command were given; put quotes round the whole command"
        )
    if name in built_in:
        if arguments.var or arguments.maximize:
            raise ValueError(f"{name} has its own variables and goal; drop --var and --maximize")
        if arguments.args:
            raise ValueError(f"{name} takes no --args")
        problem = problems.get(name)
        named = problem.objective is not None or arguments.formula
        if not named and (arguments.objective or arguments.limit):
            raise ValueError(f"{name} has one output, so drop --objective and --limit")
        return _Target(problem.simulate, problem.bounds, problem)
    if command is None and (name is None or not names_function(name)):
        unknown = "say what to run" if name is None else f"there is no problem {name!r}"
        unsaved = ". A study does not keep its simulator" * exists(arguments.checkpoint)
        raise ValueError(f"{unknown}; give {ways}{unsaved}")
    bounds, saved = origin.bounds(parse_variables(arguments.var or [])), None
    if not bounds and exists(arguments.checkpoint):
        saved = opening.reopen(arguments.checkpoint, read_only=True).plan
        bounds = saved.space.bounds()
    if not bounds:
        raise ValueError("describe each variable with --var, as in --var s=1:100 --var q=5:200:5")
    if command is None:
        return _Target(UserFunction(name), bounds, saved=saved)
    if arguments.vectorized:
        raise ValueError("drop --vectorized: a command runs batches if it has {n}")
    return _Target(Program(command, Space.from_bounds(bounds).variables), bounds, saved=saved)


def _run(arguments: Namespace, target: _Target, stack: contextlib.ExitStack) -> Run:
    executor = None
    if arguments.executor is not None:
        executor = UserFunction(arguments.executor).taking()()
        if isinstance(executor, contextlib.AbstractContextManager):
            stack.enter_context(executor)
    return Run(
        target.simulate,
        args=tuple(
            text if (n := parse_number(text)) is None else n for text in arguments.args or ()
        ),
        asynchronous=arguments.asynchronous,
        vectorized=arguments.vectorized or target.problem is not None,
        workers=1 if arguments.workers is None else arguments.workers,
        executor=executor,
        on_error=arguments.on_error or "raise",
        timeout=arguments.timeout,
        progress=sys.stderr.isatty() if arguments.progress is None else arguments.progress,
    )


def _study(arguments: Namespace, target: _Target, origin: Origin) -> Study:
    bounds, problem = target.bounds, target.problem
    given, stops = options.search_options(arguments, bounds), options.stops(arguments)
    if target.saved is not None:
        given = to_repeat(target.saved) | given
    models: list[Any] = []
    for name in arguments.low_fidelity or []:
        if name is not None:
            models.append(UserFunction(name).taking("x"))
        elif problem is None or not problem.low_fidelity:
            raise ValueError("there is no built-in cheap model; give --low-fidelity FILE.py:NAME")
        else:
            models += problem.low_fidelity
    if problem is not None:
        given["constraint"] = [*given.get("constraint", []), problem.constraint]
        fresh = not (origin or exists(arguments.checkpoint))
        if problem.objective is not None and fresh:
            given = {"objective": problem.objective, "limits": problem.limits} | given
        if not stops and fresh:
            stops = {"max_replications": BUILT_IN_BUDGET}
    given = origin.options(bounds, given, stops)
    given["asynchronous"] = bool(arguments.asynchronous)
    return opening.start(bounds, checkpoint=arguments.checkpoint, low_fidelity=models, **given)


def _explain(error: BaseException, arguments: Namespace, target: _Target) -> int:
    """Say why a run was cut short and what is left of it, and return the exit status."""
    interrupted = isinstance(error, KeyboardInterrupt)
    if interrupted:
        console.say("interrupted")
    else:
        console.complain(error, arguments)
    files = [target.simulate.file] if isinstance(target.simulate, UserFunction) else []
    if isinstance(error, SimulationError) and (place := console.place_of(error.__cause__, files)):
        console.say(f"that was in {place}; --traceback shows more")
    if arguments.checkpoint is not None:
        how = "the same command goes on" if interrupted else "mend that, and run again to go on"
        console.say(f"{arguments.checkpoint} has every finished batch; {how}")
    elif error.result.x is not None:  # type: ignore[attr-defined]
        console.say("to be able to go on with a run, start it with --checkpoint study.db")
    return console.INTERRUPTED if interrupted else console.FAILED


def _truth(problem: problems.Problem, study: Study, result: Result) -> list[tuple[str, str]]:
    plan, rows = study.plan, []
    if plan.options.formulas:  # whose true values the problem does not know
        return []
    if problem.objective is not None:
        means = problem.means(result.x)  # type: ignore[attr-defined]
        shown = ", ".join(f"{name} {mean:.4g}" for name, mean in means.items())
        broken = any(not low <= means[name] <= high for name, low, high in plan.options.limits)
        rows = [("True means", shown + ", which breaks a limit" * broken)]
        own = (plan.objective, as_given(plan.options.limits)) == (problem.objective, problem.limits)
        if broken or not own:
            return rows
    gap = problem.mean(result.x) - problem.optimum
    known = f"{problem.optimum:.6g}, at x = {list(problem.best)}"
    rows.append(("True gap", f"{gap:.3g} (the best known mean is {known})"))
    if result.status == Status.DELTA and gap > (plan.stops.delta_at(result.fun) or 0):
        rows.append(("", "That is above delta. The search stops once it expects the gap to be"))
        rows.append(("", "within delta, so some runs end above it. The bound below is safer."))
    return rows
