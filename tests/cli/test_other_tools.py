"""Other tools' tables: each is read rightly, or refused with the way to read it."""

from pathlib import Path

import pandas as pd
import pytest

import gmrf
from gmrf.space.space import Space
from gmrf.study import opening
from gmrf.study.results.result import Status
from gmrf.tables import exports
from gmrf.tables.cells import Hints
from gmrf.tables.columns import write_csv
from gmrf.tables.table import read_points

pytestmark = pytest.mark.filterwarnings("default:left out")

TELL = "tell s.db t.csv --var staff=1:9 --var rule=choice:fifo,edd"
BEHAVIORSPACE = """\
"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"desk.nlogo"
"staffing"
"05/03/2030 10:15:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""
OPTUNA = """\
,number,value,datetime_start,duration,params_rule,params_staff,user_attrs_wait,state
0,0,1.5,2030-05-03 10:15:00.1,0 days 00:00:01.2,fifo,3.0,7.0,COMPLETE
1,1,,2030-05-03 10:15:02.1,0 days 00:00:00.3,edd,4.0,,FAIL
2,2,0.1,2030-05-03 10:15:03.1,0 days 00:00:00.4,edd,5.0,,PRUNED
3,3,,2030-05-03 10:15:04.1,0 days 00:00:00.1,,,,FAIL
4,4,2.5,2030-05-03 10:15:05.1,0 days 00:00:01.1,fifo,3.0,9.0,COMPLETE
5,5,,2030-05-03 10:15:07.1,,edd,6.0,,RUNNING
"""


def held(column="y", path="s.db"):
    """Return each replication's staff and output, with None for a failure."""
    table = opening.reopen(path, read_only=True).result().data.table()
    pairs = zip(table["staff"].tolist(), table[column].tolist(), strict=True)
    return [(staff, None if y != y else y) for staff, y in pairs]


def behaviorspace(steps):
    """Write six runs, whose rows interleave as those of parallel runs do."""
    rows = [
        f'"{run}","{3 + run // 4}","""fifo""","{step}","{"N/A" if step == 0 else 100 * run + step}"'
        for step in steps
        for run in range(1, 7)
    ]
    header = '"[run number]","staff","rule","[step]","mean [wait] of turtles"\n'
    Path("t.csv").write_text(BEHAVIORSPACE + header + "\n".join(rows))
    return f"{TELL} --output 'mean [wait] of turtles'"


@pytest.mark.parametrize("steps", [range(40), range(39, -1, -1)])
def test_netlogos_steps_are_not_replications(steps, cli):
    line = behaviorspace(steps)
    refusal = cli(line, 2).err
    assert "240 rows seem to be only 6 runs" in refusal and "--per-run last" in refusal
    assert "Added 6 replications" in cli(f"{line} --per-run last").out
    assert held() == [(3, 139), (3, 239), (3, 339), (4, 439), (4, 539), (4, 639)]


def test_netlogos_last_steps_alone_need_no_flag(cli):
    assert "Added 6 replications" in cli(behaviorspace([39])).out


def test_two_experiments_with_the_same_run_numbers_lose_no_run(cli):
    line = behaviorspace([38, 39])
    Path("t.csv").write_text(Path("t.csv").read_text() + '\n"1","3","fifo","39","5"')
    assert "both the last step" in cli(f"{line} --per-run last", 2).err


def test_netlogos_other_layouts_are_refused(cli):
    across = '"[run number]","1","2"\n"staff","3","4"\n"rule","fifo","edd"\n"[final]","5","6"\n'
    Path("t.csv").write_text(BEHAVIORSPACE + across)
    assert "Table output" in cli(TELL, 2).err
    Path("t.csv").write_text(f"{BEHAVIORSPACE}staff,rule,[step],y\n3,edd,0,1\n3,edd,1,2\n")
    assert "--per-run last" in cli(TELL, 2).err


def test_optunas_trials(cli):
    Path("t.csv").write_text(OPTUNA)
    assert "--output NAME" in cli(TELL, 2).err
    assert "row 3, column 'value'" in (refusal := cli(f"{TELL} --output value", 2).err)
    assert "--on-error skip" in refusal
    line = f"{TELL} --output value --on-error skip --objective cost --limit 'wait <= 8'"
    assert "left out 3 of the 6 rows, starting with row 4" in cli(line).err
    assert held("cost") == [(3, 1.5), (3, 2.5), (4, None)]
    assert held("wait") == [(3, 7), (3, 9), (4, None)]


@pytest.mark.parametrize("name", ["number", "state", "params_staff"])
def test_optunas_own_columns_are_not_taken_for_a_variable(name, cli):
    Path("t.csv").write_text(OPTUNA.replace("params_staff", f"params_{name.split('_')[-1]}"))
    cli(f"tell s.db t.csv --var {name}=0:9 --output value --on-error skip")
    assert opening.reopen("s.db", read_only=True).result().data.points.tolist() == [[3], [4]]


def test_simopts_data_farming(cli):
    header = "DesignPt#\tstaff\trule\tcosts\tMacroRep#\tprofit\tqueues\n"
    rows = [
        f"{k}\t{3 + k}\tedd\t(1, 2)\t{n}\t{k + n}.5\t[0.5, 2]\n" for k in (0, 1) for n in (0, 1)
    ]
    Path("t.csv").write_text(header + "".join(rows))
    cli(f"{TELL} --output profit")
    assert held() == [(3, 0.5), (3, 1.5), (4, 1.5), (4, 2.5)]
    pooled = "tell other.db t.csv --var rule=choice:fifo,edd --output profit"
    assert "the same 'MacroRep#'" in cli(pooled, 2).err
    assert "Added 4 replications" in cli(f"{pooled} --per-run each").out


@pytest.fixture
def patients():
    """A row for each of three patients in each of two replications of two settings."""
    rows = [(s, "fifo", r, p, s + 2 * r + p) for s in (3, 4) for r in (0, 1) for p in range(3)]
    return pd.DataFrame(rows, columns=["staff", "rule", "rep", "patient", "y"])


@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_simpys_replications_from_pandas(save, patients, cli):
    replications = patients.groupby(["staff", "rule", "rep"])["y"].mean().reset_index()
    with open("t.csv", "wb") as file:
        getattr(replications.set_index("rep"), save)(file)
    cli(TELL)
    assert held() == [(3, 4), (3, 6), (4, 5), (4, 7)]


@pytest.mark.parametrize(("column", "flag"), [("rep", ""), ("trial", "--run trial")])
def test_simpys_patients_are_not_replications(column, flag, patients, cli):
    patients.rename(columns={"rep": column}).to_csv("t.csv")
    assert "--per-run mean" in cli(f"{TELL} {flag}", 2).err
    cli(f"{TELL} {flag} --per-run mean")
    assert held() == [(3, 4), (3, 6), (4, 5), (4, 7)]


@pytest.mark.parametrize("flag", ["--stderr sem", "--sd std"])
def test_pandas_summaries(flag, patients, cli):
    by_setting, statistics = patients.groupby(["staff", "rule"]), ["mean", "sem", "std", "count"]
    by_setting[["y"]].agg(statistics).to_csv("t.csv")
    assert "header has several rows" in cli(TELL, 2).err
    (summaries := by_setting["y"].agg(statistics)).to_csv("t.csv")
    assert "--stderr or --sd" in cli(f"{TELL} --output mean", 2).err
    cli(f"{TELL} --output mean --count count {flag}")
    errors = pd.DataFrame(held()).groupby(0)[1].agg(statistics)
    assert errors.to_numpy() == pytest.approx(summaries.to_numpy())


@pytest.mark.parametrize(
    "name", ["", " a", "y", "Y", "gmrf_replication", "seed", "gmrf_seed", "run", "state", "stderr"]
)
def test_a_studys_data_read_back_whatever_its_words(name, cli):
    levels = ["a\rb", "a\nb", "", " ", "# a", '""', "=a", "'=a", "failed", None, 7, "007"]
    bounds = {name: gmrf.Choice(levels), "replication": (1, 2)}
    with gmrf.Optimizer(bounds, crn="seed" in name, delta=1, checkpoint="s.db") as optimizer:
        for y, level in enumerate(levels):
            optimizer.tell({name: level, "replication": 1}, [y, y / 3])
            optimizer.tell_failure({name: level, "replication": 1})
    study = opening.reopen("s.db", read_only=True)
    with open("t.csv", "w", newline="") as file:
        write_csv(file, exports.data(study, study.result(Status.ERROR)))
    cli("tell copy.db t.csv --like s.db")
    copy = opening.reopen("copy.db", read_only=True)
    assert copy.result(Status.ERROR).data == study.result(Status.ERROR).data


def test_levels_that_are_one_in_a_table_are_refused_before_any_is_asked_for(cli):
    gmrf.Optimizer({"a": gmrf.Choice([1, "1"])}, delta=1, checkpoint="s.db").close()
    assert "cannot tell apart" in cli("ask s.db", 2).err


def test_a_table_of_settings_alone():
    space = Space.from_bounds({"rate": (0, 1, 0.5), "rule": gmrf.Choice(["fifo", "#2"])})
    table = "Our list\n\nRule;note;Rate\n;;/h\n# first\nFIFO;;0,5\n#2;new;1\n"
    assert read_points(table.encode(), space, Hints()) == [(1, 0), (2, 1)]
    with pytest.raises(ValueError, match="row 2, column 'rule': 'fiffo' is not a value"):
        read_points(b"rule\nfiffo\nfifo\n", Space(space.axes[1:], ("rule",)), Hints())
