"""`pack --jobs`, in a process of its own, whose workers are copies of it on Linux and new processes elsewhere."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from cartonist import read_plans
from helpers import COMMAND, EXAMPLES

WITH_A_THREAD = """
import threading
from cartonist.cli import main
threading.Thread(target=threading.Event().wait, daemon=True).start()
main()
"""
COMMANDS = {"copied": COMMAND, "new": [sys.executable, "-c", WITH_A_THREAD]}


def test_copied_workers_give_the_plans_of_one_process(cli, tmp_path):
    words = ["pack", EXAMPLES / "orders.csv", "--solver", "ga:generations=2:population=8", "--seed", "3"]
    assert cli(*words, "-o", tmp_path / "alone.jsonl")[0] == 0
    subprocess.run([*COMMAND, *words, "--jobs", "2", "-o", tmp_path / "spread.jsonl"], check=True)
    alone, spread = (
        [replace(plan, seconds=0) for plan in read_plans(tmp_path / f"{name}.jsonl")] for name in ("alone", "spread")
    )
    assert len(alone) == 200 and alone == spread


@pytest.fixture
def interruptible():
    """A shell's background job ignores Ctrl-C, and would pass that on to the command."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(sys.platform != "linux", reason="workers are copied only on Linux")
@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(
    ("kind", "victim", "sent", "code", "message"),
    [
        ("copied", "worker", signal.SIGKILL, 1, "a worker was killed"),
        ("new", "worker", signal.SIGKILL, 1, "a worker was killed"),
        ("copied", "command", signal.SIGTERM, 143, ""),
        ("copied", "all", signal.SIGINT, 130, ""),
    ],
)
def test_a_job_that_is_cut_short_leaves_no_file_and_no_worker(tmp_path, kind, victim, sent, code, message):
    words = ["pack", EXAMPLES / "orders.csv", "--solver", "ga:generations=400", "--jobs", "2", "-o", "plans.jsonl"]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with psutil.Popen([*COMMANDS[kind], *words], **options) as process:
        while not any(tmp_path.iterdir()):
            assert process.poll() is None
            time.sleep(0.02)
        workers = [child for child in process.children() if "resource_tracker" not in str(child.cmdline())]
        assert [worker.cmdline() == process.cmdline() for worker in workers] == [kind == "copied"] * 2
        os.kill({"worker": workers[0].pid, "command": process.pid, "all": -process.pid}[victim], sent)
        error = process.communicate(timeout=60)[1]
    assert process.returncode == code and message in error and "Traceback" not in error
    assert list(tmp_path.iterdir()) == [] and psutil.wait_procs(workers, 20)[1] == []
