"""Tuning, and work spread over a local Ray instance and a PostgreSQL server."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
from optuna.trial import TrialState

from cartonist.settings.bundled import shipped_policy
from cartonist.settings.yaml_files import read_yaml
from cartonist.solvers.running.workers import Workers
from cartonist.training.study import Study
from cartonist.training.study_config import load_study
from helpers import COMMAND, EXAMPLES, TINY_PPO, TINY_RUN, sets

SMALL_GA = {"data.held_out": 8, "fixed.generations": 2, "fixed.population": 30}


def states(folder):
    return [row["state"] for row in csv.DictReader(Path(folder, "trials.csv").read_text().splitlines())]


def test_a_study_resumes_and_its_best_config_trains(cli):
    fixed = {f"fixed.{key}": value for key, value in (TINY_RUN | TINY_PPO).items()}
    command = ["tune", "tune/quickstart", "--out", "study", *sets(fixed)]
    assert cli(*command, "--trials", 2)[0] == 0
    first = Path("study/trials.csv").read_text()
    assert cli(*command, "--trials", 3)[0] == 0
    assert Path("study/trials.csv").read_text().startswith(first) and states("study") == ["complete"] * 3
    assert cli("train", "study/best.yaml", "--out", "run")[0] == 0
    best = max(float(row["fill"]) for row in csv.DictReader(Path("study/trials.csv").read_text().splitlines()))
    assert json.loads(Path("run/run.json").read_text())["best_fill"] == best
    code, _, error = cli(*command, "--set", "fixed.seed=4")
    assert code == 2 and "tunes something else" in error


def test_the_genetic_algorithm_is_tuned_and_bad_trials_are_pruned(cli):
    assert cli("tune", "tune/ga", "--trials", 25, *sets(SMALL_GA | {"data.held_out": 24}))[0] == 0
    assert set(states("studies/ga")) == {"complete", "pruned"}
    assert read_yaml("studies/ga/best.yaml")["generations"] == 2
    assert cli("pack", EXAMPLES / "orders.csv", "--solver", "ga", "--settings", "studies/ga/best.yaml")[0] == 0


@pytest.mark.parametrize("appended_to", [False, True])
def test_a_journal_with_a_cut_line_goes_on(cli, appended_to):
    command = ["tune", "tune/ga", *sets(SMALL_GA)]
    assert cli(*command, "--trials", 2)[0] == 0
    first, journal = Path("studies/ga/trials.csv").read_text(), Path("studies/ga/study.journal")
    *lines, last = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*lines, last[:40], last] if appended_to else [*lines, last, last[:40]]))
    assert cli(*command, "--trials", 3)[0] == 0
    assert Path("studies/ga/trials.csv").read_text().startswith(first) and states("studies/ga") == ["complete"] * 3


def test_a_misspelt_space_fails_before_any_trial(cli):
    code, _, error = cli("tune", "ppo/tune/quickstart", "--set", "space.algorithm.gama=[1]")
    assert code == 2 and "did you mean 'gamma'" in error and not Path("studies").exists()


def test_a_crashed_trial_is_failed_and_never_pruned(cli, monkeypatch):
    monkeypatch.setattr("cartonist.training.study.score", lambda config, folder, trial: 1 / trial.number)
    monkeypatch.setattr("cartonist.training.study.best_trial", lambda trials: None)
    assert cli("tune", "tune/ga", "--trials", 2)[0] == 0
    assert states("studies/ga") == ["fail", "complete", "complete"]


@pytest.fixture(scope="module")
def ray_address(tmp_path_factory):
    """A Ray instance that stays on loopback."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # on any system, this means "use 127.0.0.1"
        patch.setenv("RAY_USAGE_STATS_ENABLED", "0")
        # Without this file Ray asks cloud metadata servers where it runs, even with usage statistics off.
        home = tmp_path_factory.mktemp("home")
        (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        patch.setenv("XDG_CACHE_HOME", os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")))
        patch.setenv("HOME", str(home))
        cluster_utils = pytest.importorskip("ray.cluster_utils", reason="needs the cluster extra")
        head = {"num_cpus": 2, "include_dashboard": False, "node_ip_address": "127.0.0.1", "object_store_memory": 10**8}
        cluster = cluster_utils.Cluster(initialize_head=True, head_node_args=head)
        yield cluster.address
        cluster.shutdown()


@pytest.fixture
def postgres():
    if not (url := os.environ.get("CARTONIST_TEST_POSTGRES")):
        pytest.skip("needs a PostgreSQL server's URL in CARTONIST_TEST_POSTGRES; .ci/run starts one")
    return url


@pytest.mark.parametrize(
    "spread", [pytest.param("processes and a journal", marks=pytest.mark.slow), "ray and postgresql"]
)
def test_killing_a_worker_loses_no_finished_trial(request, tmp_path, spread):
    url, workers = None, ["--jobs", "2"]
    if spread.startswith("ray"):
        url = request.getfixturevalue("postgres")
        workers = ["--ray", request.getfixturevalue("ray_address"), "--storage", url]
    changes, name = {"data.held_out": 12, "trials": 5, "pruning": False}, uuid.uuid4().hex
    study = Study(load_study("tune/ga", changes.items()), tmp_path, name, url).open()
    process = subprocess.Popen(
        [*COMMAND, "tune", "tune/ga", "--out", tmp_path, "--name", name, *workers, *sets(changes)]
    )
    request.addfinalizer(process.kill)
    finished, victim, deadline = {}, None, time.monotonic() + 300
    while not (finished and victim):
        assert process.poll() is None and time.monotonic() < deadline
        trials = study.get_trials()
        finished = {trial.number: trial.value for trial in trials if trial.state == TrialState.COMPLETE}
        fresh = [
            t
            for t in trials
            if t.state == TrialState.RUNNING and "worker" in t.user_attrs and not t.intermediate_values
        ]
        victim = fresh[0] if fresh else None
        time.sleep(0 if finished and victim else 0.01)
    os.kill(victim.user_attrs["worker"][1], signal.SIGKILL)
    assert process.wait(timeout=200) == 0
    trials = study.get_trials()
    assert {number: trials[number].value for number in finished} == finished
    assert trials[victim.number].state == TrialState.FAIL
    assert sum(trial.state == TrialState.COMPLETE for trial in trials) == 5


def test_sigterm_ends_the_workers_too(tmp_path):
    with psutil.Popen([*COMMAND, "tune", "tune/ga", "--out", tmp_path, "--jobs", "2"]) as process:
        while len(workers := [child for child in process.children() if "popen_loky" in str(child.cmdline())]) < 2:
            time.sleep(0.05)
        process.terminate()
        assert process.wait(60) == 143
    assert psutil.wait_procs(workers, 20)[1] == []


def test_simulate_gives_the_same_on_ray(cli, ray_address):
    scenarios = EXAMPLES / "scenarios"
    job = "simulate", scenarios / "orders.csv", scenarios / "today.yaml", scenarios / "mailers.yaml", "--sample", "100"
    on_ray = subprocess.run([*COMMAND, *job, "--out", "ray", "--ray", ray_address], check=True, capture_output=True)
    assert "would save" in on_ray.stdout.decode() == cli(*job, "--out", "here", "--jobs", 1)[1]


def test_pack_and_evaluate_give_the_same_on_ray(cli, ray_address, tmp_path):
    shutil.copy(shipped_policy(), tmp_path / "mine.onnx")

    def on_ray(*arguments):
        command = [*COMMAND, *arguments, "--ray", ray_address]
        return subprocess.run(command, check=True, capture_output=True, timeout=200).stdout.decode()

    pack = ["pack", EXAMPLES / "orders.csv", "--solver", "auto:policy=mine.onnx", "--format", "csv"]
    pack += ["--time-limit", "60"]  # so that the clock decides no plan
    assert on_ray(*pack) == cli(*pack)[1]
    evaluate = ["evaluate", EXAMPLES / "orders.csv", "--solvers", "mine.onnx"]
    assert on_ray(*evaluate).splitlines()[1].split()[:9] == cli(*evaluate)[1].splitlines()[1].split()[:9]


@pytest.mark.parametrize(("address", "variable"), [("local", None), ("auto", "local"), ("", None)])
def test_ray_is_never_asked_to_start_a_head(monkeypatch, address, variable):
    monkeypatch.setitem(sys.modules, "ray", ray := Mock())
    monkeypatch.setenv("RAY_ADDRESS", variable or "")
    workers = Workers(2, address)
    assert (list(workers.map(abs, [-1, 2])), workers.count(), workers.machines(), ray.mock_calls) == ([1, 2], 2, 1, [])


def test_a_trial_draws_by_its_own_number_however_the_study_was_started(cli, monkeypatch):
    def draw(config, folder, trial):
        trial.set_user_attr("choices", {})
        return trial.suggest_float("mutation_rate", 0, 1)

    monkeypatch.setattr("cartonist.training.study.score", draw)
    for folder, starts in (("once", [4]), ("twice", [1, 4])):
        assert [cli("tune", "tune/ga", "--out", folder, "--trials", count)[0] for count in starts] == [0] * len(starts)
    once, twice = (list(csv.DictReader(Path(own, "trials.csv").read_text().splitlines())) for own in ("once", "twice"))
    assert once == twice and len({row["fill"] for row in once}) == 4
