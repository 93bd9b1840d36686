"""Flags that are given twice, and lists with commas."""

import pytest
import typer

from cartonist.cli import app
from cartonist.cli.repeated_flags import joined_lists
from cartonist.evaluation.config import EvaluationSettings
from helpers import EXAMPLES

COMMANDS = typer.main.get_command(app).commands


def test_only_flags_with_a_plain_meaning_add_up():
    flags = {flag.opts[0] for name in COMMANDS for flag in COMMANDS[name].params if flag.multiple}
    adding_up = {"--solvers", "--solver", "--also", "--columns", "--carry", "--plugin", "--set"}
    assert {flag for flag in flags if flag.startswith("-")} == adding_up
    with_several_solvers = [
        name for name in COMMANDS for flag in COMMANDS[name].params if flag.multiple and flag.opts[0] == "--solver"
    ]
    assert with_several_solvers == ["benchmark"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_other_flag_says_that_it_takes_one_value(cli, name):
    for flag in COMMANDS[name].params:
        if flag.opts[0].startswith("-") and not flag.multiple and not flag.is_flag:
            error = cli(name, f"{flag.opts[0]}=1", flag.opts[-1], 2, "--help")[2]
            assert f"{flag.opts[0]} takes one value" in error


def test_the_last_value_is_used_but_a_second_solver_is_refused(cli):
    code, out, error = cli("generate", "-n", 1, "-n", 3)
    assert (code, len(out.splitlines())) == (0, 3) and "so the last is used" in error
    assert cli("pack", EXAMPLES / "orders.csv", "--solver", "dblf", "--solver", "surface")[:2] == (2, "")


def test_the_same_value_may_be_given_twice_and_lists_add_up(cli):
    words = ["--count", 2, "--count", 2, "--solvers", "dblf,surface", "--solvers", "best-fit"]
    code, out, _ = cli("evaluate", EXAMPLES / "orders.csv", *words)
    assert code == 0 and [line.split()[0] for line in out.splitlines()[1:]] == ["dblf", "surface", "best-fit"]


def test_a_comma_in_brackets_or_braces_splits_nothing():
    entries = ["online:constraints=[a,b]", "x:k={name: low, top: [5, 6]}", "dblf"]
    text = ", ".join(entries) + ","
    assert joined_lists([text]) == [entry.solver for entry in EvaluationSettings(solvers=text).solvers] == entries
