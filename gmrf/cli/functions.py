"""The user's functions, named as FILE.py:FUNCTION or MODULE:FUNCTION."""

import hashlib
import importlib
import inspect
import operator
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from gmrf.cli.console import place_of
from gmrf.run.calls import signature_of


def names_function(text: str) -> bool:
    """Say whether an argument is meant as a function's name."""
    return bool(re.fullmatch(r".*\.py(:[\w.()]*)?|[\w.]+:[\w.]+", text))


class UserFunction:
    """A function that goes to a worker by name, so that the worker loads the file for itself."""

    def __init__(self, name: str) -> None:
        source, _, attribute = (name if ":" in name else f"{name}:").rpartition(":")
        module = _load(source)
        self.file = Path(module.__file__ or source)
        self._name = f"{self.file if source.endswith('.py') else source}:{attribute}"
        try:
            self._function = operator.attrgetter(attribute)(module)
        except AttributeError:
            self._function = None
        if not callable(self._function):
            own = [
                f"{source}:{key}"
                for key, value in vars(module).items()
                if inspect.isfunction(value) and value.__module__ == module.__name__
            ]
            problem = f"has no function {attribute!r}" if attribute else "needs a function's name"
            remedy = f"write {' or '.join(own[:8])}" if own else "define simulate(x, rng) in it"
            raise ValueError(f"{source} {problem}; {remedy}")
        if (signature := signature_of(self._function)) is not None:
            self.__signature__ = signature

    def taking(self, *parameters: str) -> Self:
        """Return the function, or raise ValueError if it cannot be called with these."""
        try:
            if hasattr(self, "__signature__"):
                self.__signature__.bind(*parameters)
        except TypeError:
            wanted = f"({', '.join(parameters)})" if parameters else "no argument"
            raise ValueError(
                f"{self._name} takes {self.__signature__}, but must take {wanted}"
            ) from None
        return self

    def __call__(self, *arguments: Any) -> Any:
        """Call the function."""
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return UserFunction, (self._name,)


def _load(source: str) -> ModuleType:
    path = Path(source).resolve()
    is_file = source.endswith(".py")
    if is_file and not path.is_file():
        raise ValueError(f"there is no file {source} (in {os.getcwd()}); check the path")
    # The folder goes last, so that a model called queue.py does not hide Python's own queue.
    if (folder := str(path.parent) if is_file else os.getcwd()) not in sys.path:
        sys.path.append(folder)
    arguments, sys.argv = sys.argv, [source]  # our flags are not the file's
    try:
        return _run_file(path) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        place = place_of(error, [path])
        raise ValueError(
            f"{source} could not be loaded: {type(error).__name__}: {error}"
            + (f"; mend {place}" if place else "; give a function as FILE.py:FUNCTION")
        ) from error
    finally:
        sys.argv = arguments


def _run_file(path: Path) -> ModuleType:
    """Run a file once, however many of its functions are named."""
    name = "_gmrf_user_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
