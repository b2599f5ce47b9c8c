"""Looks kept in JSON files. Those of the peers and of a release are in the repository.

A line holds one "problem solver budget": its seeds, and a list for each field of `Look` that was
measured. The seed "mean" stands for a mean over seeds. "about" says what made the lines.
"""

import json
from collections.abc import Mapping
from pathlib import Path

from bench.looks import Look

FOLDER = Path(__file__).parent / "peer_results"
RELEASE = FOLDER / "421c688"
QUICK_PEERS = ("tpe", "r-spline", "compass", "random")
SLOW_PEERS = ("gp-sampler", "qlognei", "gibbon")
CRN_PEERS = ("tpe-crn", "r-spline-crn", "random-crn")

Cells = dict[tuple[str, str, int | str], dict[int, Look]]  # by problem, solver and budget, and seed


def _load(path: Path) -> dict:
    return json.loads(path.read_text()) if path.exists() else {}


def read(path: Path) -> Cells:
    """Return the looks in a file, which may not exist yet, or in all the files of a folder."""
    cells: Cells = {}
    for file in sorted(path.glob("*.json")) if path.is_dir() else [path]:
        for key, columns in _load(file).items():
            if key != "about":
                problem, solver, budget = key.split()
                cells[problem, solver, int(budget) if budget.isdigit() else budget] = {
                    seed: Look(**{field: column[k] for field, column in columns.items()})
                    for k, seed in enumerate(columns.pop("seed"))
                }
    return cells


def of_peers(*families: str) -> Cells:
    """Return what is on record of these peers."""
    return {key: cell for name in families for key, cell in read(FOLDER / f"{name}.json").items()}


def add(path: Path, new: Cells, about: Mapping[str, str] | None = None) -> None:
    """Add looks to a file, whole or not at all."""
    record, old = _load(path), read(path)
    if about:
        record = {"about": record.pop("about", {}) | about} | record
    for key, cell in new.items():
        cell = old.get(key, {}) | cell
        record[" ".join(map(str, key))] = {"seed": list(cell)} | {
            field: column
            for field, column in zip(Look._fields, zip(*cell.values(), strict=True), strict=True)
            if set(map(repr, column)) != {repr(Look._field_defaults.get(field))}
        }
    lines = [json.dumps({key: row}, separators=(",", ":"))[1:-1] for key, row in record.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    (draft := path.with_suffix(".draft")).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(path)
