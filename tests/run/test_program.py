import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmrf
from gmrf.run.printed import parse_outputs
from gmrf.run.program import Program
from tests.processes import assert_ended
from tests.searching import assert_same_history

seeded = settings(max_examples=200, deadline=None, derandomize=True, database=None)


def run(script, arguments="{x} {n} {seed}", axis=(1, 9), **options):
    program = Program(f"sh -c {shlex.quote(script)} sh {arguments}", ["x"])
    options = {"max_replications": 30, "replications": 2, "initial_points": 4, "rng": 0, **options}
    return gmrf.minimize(program, {"x": axis}, method="gmia", **options)


@pytest.mark.parametrize("arguments", ["{x} {n} {seed}", "{x} 1 {seed}"])
def test_a_program_has_one_history_on_any_number_of_workers(arguments):
    script = 'for i in $(seq $2); do echo "$1.$(($3 % 97 * i))"; done'
    result = run(script, arguments)
    assert (result.history["mean"] // 1).tolist() == result.history["x"][:, 0].tolist()
    assert len(np.unique(np.array(result.design.outputs) % 1)) > 4
    assert_same_history(run(script, arguments, workers=3), result)


def test_a_level_stays_text_within_its_argument(tmp_path):
    levels = ["a b", "; echo 1", "$(echo 2)", "'", "{n}", "*"]
    script = f'printf "%s\\n" "$1" >> {shlex.quote(str(tmp_path / "seen"))}; echo $#'
    result = run(script, "--x={x}", gmrf.Levels(levels), initial_points=6)
    assert set((tmp_path / "seen").read_text().splitlines()) == {f"--x={x}" for x in levels}
    assert set(result.history["mean"]) == {1}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_limit_kills_the_programs_children_too(workers, tmp_path):
    script = f"sleep 600 & echo $! >> {shlex.quote(str(tmp_path / 'pids'))}; wait"
    with pytest.raises(gmrf.SimulationError, match="timed out"):
        run(script, timeout=0.5, workers=workers)
    assert_ended(list(map(int, (tmp_path / "pids").read_text().split())))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 1 2; echo no licence >&2; exit 3", "status 3, saying 'no licence'"),
        ("kill -9 $$", "signal 9"),
        ("echo starting; echo 1 2", "'starting', which is not a number"),
        ("echo 1", "1 numbers in place of 2"),
        ("seq 100000; sleep 600", "far too much"),
        ("cat", "0 numbers"),
    ],
)
def test_a_failure_says_what_the_program_did(script, message):
    with pytest.raises(gmrf.SimulationError, match=message):
        run(script)


def test_a_script_with_no_interpreter_line_is_told_so(tmp_path):
    script = tmp_path / "sim"
    script.write_text("echo 1")
    script.chmod(0o755)
    with pytest.raises(gmrf.SimulationError, match="#! line"):
        gmrf.minimize(Program(f"{shlex.quote(str(script))} {{x}}", ["x"]), {"x": (1, 3)}, delta=1)


@pytest.mark.parametrize(
    ("command", "names", "message"),
    [
        ("", ["x"], "must name a program"),
        ("echo '{x}", ["x"], "cannot be split"),
        ("echo {x} {sead}", ["x"], r"has \{sead\}"),
        ("echo {x}", ["x", "y"], r"add \{y\}"),
        ("echo {x} | tail -1", ["x"], "no shell"),
        ("echo '|' {x} >out", ["x"], "has >out"),
        ("echo {n}", ["n"], "another name"),
        ("./nowhere {x}", ["x"], "not found"),
        (f"{shlex.quote(__file__)} {{x}}", ["x"], "chmod"),
    ],
)
def test_a_bad_command_is_refused_before_it_runs(command, names, message):
    with pytest.raises(ValueError, match=message):
        Program(command, names)


@pytest.mark.parametrize(
    "printed",
    [b"1.5\r\n-2\r\n", b"1.5,-2", b"[1.5, -2.]", b"\xef\xbb\xbf+15e-1;-2", b" 1.5D+00\t-.2d1"],
)
def test_numbers_are_read_as_programs_print_them(printed):
    assert parse_outputs(printed, 2) == ([1.5, -2], None)


@pytest.mark.parametrize("printed", ["1,5\n2,5", "1_0 2 3 4", "٣ 1 2 3", "0x1 2 3 4", "1 2 3 4\0"])
def test_what_could_be_misread_is_refused(printed):
    assert parse_outputs(printed.encode(), 4).outputs == [None] * 4


def test_a_replication_that_is_not_finite_fails_alone():
    outputs, failure = parse_outputs(b"1 -nan 1e999 NA", 4)
    assert outputs == [1, None, None, None]
    assert "-nan" in failure.reason


@seeded
@given(st.binary() | st.text("0123456789+-.,;eEdD[] \nnaif").map(str.encode), st.integers(1, 4))
def test_any_output_gives_numbers_or_a_reason(printed, count):
    outputs, failure = parse_outputs(printed, count)
    assert len(outputs) == count
    assert (failure is None) == (None not in outputs)
    assert np.isfinite([output for output in outputs if output is not None]).all()


@seeded
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from([" ", "\n", "\r\n", ",", ", ", ";", "\t"]),
)
def test_printed_numbers_come_back_exactly(numbers, separator):
    assert (
        parse_outputs(separator.join(map(repr, numbers)).encode(), len(numbers)).outputs == numbers
    )
