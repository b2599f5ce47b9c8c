"""What a result keeps of its study, to answer later questions as of that moment."""

import contextlib
import pickle
from typing import Any


class Snapshot:
    """All that a study is rebuilt from. It holds no model and no checkpoint, and can be pickled.

    It shares the study's ledger until `freeze` is called.
    """

    def __init__(self, study: Any) -> None:
        self._parts: Any = type(study), study.plan, study.progress()
        self._study: Any = None

    def freeze(self) -> None:
        """Take a copy of the progress, since the study may go on."""
        kind, plan, progress = self._parts
        self._parts = kind, plan, pickle.dumps(progress)

    def study(self) -> Any:
        """Return a `Study` for reading, which is built at the first call."""
        if self._parts is None:
            raise ValueError(
                "this result was pickled without its model, since a function in constraint or "
                "low_fidelity cannot be pickled"
            )
        if self._study is None:
            kind, plan, progress = _thawed(self._parts)
            self._study = kind.restored(plan, _thawed(progress))
        return self._study

    def __getstate__(self) -> dict[str, Any]:
        """Keep the parts as bytes, so that a result loads even where the user's functions don't."""
        from gmrf.study import pickling

        parts = self._parts
        if isinstance(parts, tuple):
            parts = None
            with contextlib.suppress(Exception):  # pickling a user's function can raise anything
                parts = pickling.dumps(self._parts)
        return {"_parts": parts, "_study": None}


def _thawed(value: Any) -> Any:
    return pickle.loads(value) if isinstance(value, bytes) else value
