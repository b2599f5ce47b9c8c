"""What a study remembers of the tables that it was told, so that no row counts twice unawares.

A receipt is a note in the checkpoint. For each table it has a digest of every row's point and
output, and of every row's point and seed.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence

from gmrf.space.lattice import Point
from gmrf.study.results import records
from gmrf.study.study import Study
from gmrf.tables.results import Replication

_VERSION = 1
_UNEDITED = 0.8  # the share of its rows that a study must hold to know a table as its own export


def _digest(*fields: object) -> str:
    return hashlib.blake2s(repr(fields).encode(), digest_size=8).hexdigest()


def _short(output: float | None) -> str | None:
    # Twelve digits survive a spreadsheet, which keeps fifteen.
    return None if output is None or output != output else f"{output + 0.0:.12g}"


class Receipts:
    """The tables told so far."""

    def __init__(self, study: Study) -> None:
        self._study, self._others = study, len(study.plan.needed[1:])
        self._tables: list[tuple[Counter[str], bool]] = []  # contents, and whether all had seeds
        self._seeds: set[str] = set()
        self._new: list[dict[str, list[str]]] = []
        for note in study.notes:
            try:
                receipt = json.loads(note)
                if receipt["version"] != _VERSION:
                    raise ValueError
                for table in receipt["tables"]:
                    self._remember(table)
            except (ValueError, LookupError, TypeError):
                raise ValueError(
                    "the study's record of tables is damaged, or from a later version: upgrade gmrf"
                ) from None

    def has_seed(self, point: Point, seed: int) -> bool:
        """Say whether the replication with this seed was told."""
        return _digest(point, seed) in self._seeds

    def repeats(self, rows: Sequence[Replication]) -> list[Replication]:
        """Return the rows that were told before.

        A row is known by its seed. Without seeds, equal rows may be chance, so it takes the whole
        of an earlier table: the same file again, or one that has grown.
        """
        contents, exported = list(map(self._content, rows)), self._exported(rows)
        here, seeded = Counter(contents), all(row.seed is not None for row in rows)
        earlier: Counter[str] = Counter()
        for table, had_seeds in self._tables:
            if not (seeded and had_seeds) and all(here[key] >= n for key, n in table.items()):
                earlier.update({key: max(n - earlier[key], 0) for key, n in table.items()})
        repeats, above = [], set()
        for row, content in zip(rows, contents, strict=True):
            known = row.seed is not None and (
                (content, row.seed) in above or self.has_seed(row.point, row.seed)
            )
            if known or earlier[content] > 0 or row.row in exported:
                repeats.append(row)
                earlier[content] -= 1
            above.add((content, row.seed))
        return repeats

    def add(self, rows: Sequence[Replication]) -> None:
        """Take note of a table."""
        seeds = [
            _digest(point, row.seed)
            for row in rows
            if row.seed is not None
            for point in sorted({row.point, self._study.meant(row.point)})  # if reals were rounded
        ]
        self._new.append({"rows": list(map(self._content, rows)), "seeds": seeds})
        self._remember(self._new[-1])

    def note(self) -> str:
        """Return the receipt for the tables that were added."""
        return json.dumps({"version": _VERSION, "tables": self._new})

    def _content(self, row: Replication) -> str:
        return _digest(row.point, *map(_short, self._needed(row)))

    def _needed(self, row: Replication) -> list[float | None]:
        return [row.output, *list(row.others.values())[: self._others]]

    def _exported(self, rows: Sequence[Replication]) -> set[int]:
        """Return the rows that `gmrf report --data` wrote from this study, which has no receipt."""
        numbered, study = [row for row in rows if row.origin], self._study
        if not numbered:
            return set()
        data = records.data(study.plan, study.ledger)
        columns = [data.outputs[name] for name in study.plan.needed] or [data.outputs]
        held = {
            (point, number): list(map(_short, outputs))
            for point, *arrays in zip(map(study.space.point, data.points), *columns, strict=True)
            for number, outputs in enumerate(zip(*arrays, strict=True), 1)
        }
        known = [row for row in numbered if (row.point, row.origin) in held]
        same = {
            row.row
            for row in known
            if held[row.point, row.origin or 0] == list(map(_short, self._needed(row)))
        }
        return same if len(same) >= _UNEDITED * len(known) else set()

    def _remember(self, table: dict[str, list[str]]) -> None:
        self._tables.append((Counter(table["rows"]), len(table["seeds"]) >= len(table["rows"])))
        self._seeds.update(table["seeds"])
