"""Pickles that hold the user's functions, lambdas and closures too."""

import io
from types import FunctionType
from typing import Any

import cloudpickle


def dumps(value: Any) -> bytes:
    """Return what `pickle.loads` reads."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """From Python 3.14 cloudpickle evaluates annotations. Leave out those that it cannot."""
        try:
            return super().reducer_override(value)
        except NameError:
            if not isinstance(value, FunctionType):
                raise
        bare = FunctionType(
            value.__code__, value.__globals__, value.__name__, value.__defaults__, value.__closure__
        )
        for name in ("__kwdefaults__", "__dict__", "__module__", "__qualname__", "__doc__"):
            setattr(bare, name, getattr(value, name))
        return super().reducer_override(bare)
