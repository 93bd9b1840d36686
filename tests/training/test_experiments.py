"""Several configs by seeds, in one command."""

from pathlib import Path

import pytest

import cartonist
from cartonist.training.experiment import folder_names
from helpers import TINY_RUN, sets

CONFIG = "environment: {id: Online-v0}\nalgorithm: {name: shared-baseline}\n"


def test_configs_are_trained_by_seeds_in_workers_and_resumed(cli, write):
    Path("wide").mkdir()
    write("a.yaml", CONFIG)
    write("wide/a.yaml", CONFIG + "seed: 5\n")
    words = ["train", "a.yaml", "wide/a.yaml", "--out", "out", *sets(TINY_RUN)]
    code, out, error = cli(*words, "--seeds", 1, "--jobs", 2)
    assert code == 0 and len(out.splitlines()) == 2, error
    first = Path("out/a/seed-0/run.json").read_text()
    assert "already holds a run" in cli(*words, "--seeds", 2)[2]
    assert cli(*words, "--seeds", 2, "--resume")[0] == 0
    runs = sorted(path.parent.as_posix() for path in Path("out").rglob("run.json"))
    assert runs == ["out/a/seed-0", "out/a/seed-1", "out/wide-a/seed-5", "out/wide-a/seed-6"]
    assert Path("out/a/seed-0/run.json").read_text() == first
    alone = cartonist.train("a.yaml", "alone", settings=TINY_RUN)
    assert alone.curves == cartonist.Trained.of(Path("out/a/seed-0")).curves


@pytest.mark.parametrize(
    ("fault", "message"), [("stepz: 1", "stepz"), ("data: {sources: [{kind: file, path: gone.csv}]}", "gone.csv")]
)
def test_nothing_trains_if_a_later_config_is_bad(cli, write, fault, message):
    code, _, error = cli("train", write("a.yaml", CONFIG), write("b.yaml", fault), "--out", "out", *sets(TINY_RUN))
    assert code == 2 and message in error and not Path("out").exists()


def test_folders_never_collide():
    configs = ["quickstart", "ppo/quickstart", "/x/a/run.yaml", "/y/a/run.yaml", "configs/dqn.yaml"]
    assert folder_names(configs) == ["quickstart", "ppo-quickstart", "x-a-run", "y-a-run", "dqn"]
    with pytest.raises(cartonist.InputError, match="would share a folder"):
        folder_names(["a.yaml", "A.yml"])
