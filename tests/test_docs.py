"""The manual's examples run, and its links lead somewhere.

A page's blocks run in order, in one namespace and one empty folder. A block that opens with a
comment naming a file, such as `# model.py`, is saved as that file. Of the `sh` blocks, only those
with a `gmrf` command are run, less any lines that build or install.
"""

import inspect
import os
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

import gmrf

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?ms)^( *)```(\w*)\n(.*?)^\1```$")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_shell(code):
    code = re.sub(r"(?m)^(make|pip|git|cd|sudo|source|\.|python3? -m (?!gmrf))\b.*", "", code)
    if re.search(r"(?m)^\s*gmrf ", code):
        script = f'gmrf() {{ {shlex.quote(sys.executable)} -m gmrf "$@"; }}\n{code}'
        path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        environment = {**os.environ, "PYTHONPATH": path}
        ran = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=environment)
        assert ran.returncode == 0, f"{code}\n{ran.stderr}"


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text()
    if "gmrf.simopt" in "".join(code for _, _, code in BLOCK.findall(text)):
        pytest.importorskip("simopt")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = types.ModuleType("__main__")
    for block in BLOCK.finditer(text):
        indent, language, code = block.groups()
        code = re.sub(f"(?m)^{indent}", "", code)
        if named := re.match(r"# ([\w-]+\.\w+)\n", code):
            Path(named[1]).write_text(code)
        if language == "python":
            above = "\n" * text.count("\n", 0, block.start(3))  # so that errors name the right line
            exec(compile(above + code, page, "exec"), vars(script))
        elif language == "sh" and not named:
            run_shell(code)


def test_the_readmes_commands_reach_an_answer(tmp_path, monkeypatch):
    """These need what the reader brings: a program, and someone to fill in the table."""
    monkeypatch.chdir(tmp_path)
    Path("sim").write_text(
        "#!/bin/sh\nexec awk -v s=$1 -v q=$2 -v n=$4 -v seed=$6 'BEGIN { srand(seed % 1e9)\n"
        "while (n--) print (s - 17) ^ 2 + (q - 36) ^ 2 + rand() }'\n"
    )
    Path("sim").chmod(0o755)
    fill = "tr -d '\\r' <todo.csv | awk -F, '{ print $0 (NR > 1 ? $1 + $2 + NR % 3 : \"\") }' >y"
    fill += "; mv y todo.csv"
    commands = re.findall(r"(?m)^gmrf .*", (ROOT / "README.md").read_text())
    assert [command.split()[1] for command in commands] == ["run", "ask", "tell", "report"]
    run_shell("\n".join([commands[0] + " --seed 1 >answer", commands[1], fill, *commands[2:]]))
    assert re.search(r"s\W+17\W+q\W+36", Path("answer").read_text())
    assert Path("report.html").stat().st_size > 10_000


def test_every_public_name_has_a_docstring():
    modules = gmrf, gmrf.linalg, gmrf.plot, gmrf.problems
    things = [getattr(module, name) for module in modules for name in module.__all__]
    optimizer = gmrf.Optimizer([(1, 9)], delta=1)
    things += map(type, [optimizer.result(), optimizer.ask()[0]])
    things += [
        member
        for kind in filter(inspect.isclass, things)
        for name, member in vars(kind).items()
        if not name.startswith("_") and (callable(member) or isinstance(member, property))
    ]
    assert [each for each in things if not inspect.getdoc(each)] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text()))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
