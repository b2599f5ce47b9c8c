"""Imports point one way."""

import ast
import graphlib
import re
from pathlib import Path

import gmrf

ROOT = Path(gmrf.__file__).parent
LAYERS = ["_types", "linalg", "space", "data", "formulas", "gp", "papers.prior", "papers.engines"]
LAYERS += ["rules"]
LAYERS += [
    "papers",
    "search",
    "selection",
    "store",
    "study",
    "run",
    "tables",
    "plot",
    "report",
    "simopt",
    "cli",
]
ALLOWED = {layer: set(LAYERS[: at + 1]) for at, layer in enumerate(LAYERS)}
ALLOWED["simopt"] -= {"plot", "report"}
ALLOWED["report"] |= {"__version__"}
ALLOWED["cli"] |= {"problems", "__version__"}
ALLOWED["problems"] = {"_types", "problems"}
ALLOWED["__main__"] = {"cli"}


def layer_of(module):
    parts = module.split(".")[1:]
    return inner if (inner := ".".join(parts[:2])) in LAYERS else parts[0]


def module_name(path):
    return ".".join(["gmrf", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
        ".__init__"
    )


SOURCES = {
    module_name(path): path
    for pattern in ("*.py", "*.pyx")
    for path in ROOT.rglob(pattern)
    if path != ROOT / "__init__.py"
}


def imports(path):
    """Yield the modules of ours that a file imports, at its top or within a function."""
    text = path.read_text()
    if path.suffix == ".pyx":
        yield from re.findall(r"(?m)^\s*(?:from|c?import) (gmrf[\w.]+)", text)
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("gmrf."))
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names if node.module.partition(".")[0] == "gmrf" else []:
                name = f"{node.module}.{alias.name}"
                if node.module == "gmrf":
                    yield f"gmrf.{gmrf._HOMES.get(alias.name, alias.name)}"
                else:
                    yield name if name in SOURCES else node.module


def test_no_layer_imports_one_above_it():
    upward = [
        f"{name} imports {imported}"
        for name, path in SOURCES.items()
        for imported in imports(path)
        if layer_of(imported) not in ALLOWED[layer_of(name)]
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {name: set(imports(path)) - {name} for name, path in SOURCES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # or CycleError
    assert order.index("gmrf.space.lattice") < order.index("gmrf.cli.tell")
