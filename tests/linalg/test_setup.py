"""The build finds CHOLMOD where installers put it, or says what to install."""

import ast

import pytest

from tests.linalg.alone import ROOT

VARIABLES = ["SUITESPARSE_PREFIX", "CONDA_PREFIX", "HOMEBREW_PREFIX"]


@pytest.fixture
def find_cholmod(monkeypatch, tmp_path):
    """Return setup.py's search, on a machine that has SuiteSparse nowhere."""
    script = ast.parse((ROOT / "setup.py").read_text("utf-8"))
    last = max(i for i, node in enumerate(script.body) if isinstance(node, ast.FunctionDef))
    del script.body[last + 1 :]  # what follows the functions runs the build
    names = {}
    exec(compile(script, "setup.py", "exec"), names)
    names["SYSTEM_PREFIXES"].clear()
    monkeypatch.setattr("sys.prefix", str(tmp_path / "python"))
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    return names["find_cholmod"]


def test_without_headers_the_package_is_named(find_cholmod):
    with pytest.raises(SystemExit, match="apt-get install libsuitesparse-dev"):
        find_cholmod()


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("headers", ["include", "include/suitesparse"])
def test_a_prefix_is_searched(find_cholmod, monkeypatch, tmp_path, variable, headers):
    (tmp_path / headers).mkdir(parents=True)
    (tmp_path / headers / "cholmod.h").touch()
    (tmp_path / "lib").mkdir()
    monkeypatch.setenv(variable, str(tmp_path))
    assert find_cholmod() == (str(tmp_path / headers), [str(tmp_path / "lib")])
