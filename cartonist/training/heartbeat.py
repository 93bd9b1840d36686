"""Telling a running trial from one whose worker is gone."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import optuna
from optuna.trial import TrialState

HEARTBEAT_SECONDS = 20
MISSED_BEATS = 6
"""A worker is gone after this many, which allows for a busy machine or a slow database."""


@contextmanager
def heartbeat(trial: optuna.Trial) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(HEARTBEAT_SECONDS):
            trial.set_user_attr("alive_at", time.time())

    trial.set_user_attr("alive_at", time.time())
    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def fail_orphans(study: optuna.Study) -> None:
    """Fail the running trials whose worker is gone: its process, on this machine, or its heartbeat, on another."""
    for trial in study.get_trials(deepcopy=False, states=(TrialState.RUNNING,)):
        host, pid = trial.user_attrs.get("worker", (None, 0))
        started = trial.datetime_start.timestamp() if trial.datetime_start else time.time()
        silent = time.time() - trial.user_attrs.get("alive_at", started) > MISSED_BEATS * HEARTBEAT_SECONDS
        if silent or (host == socket.gethostname() and os.name == "posix" and not _is_alive(pid)):
            study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    stat = Path(f"/proc/{pid}/stat")
    return not (stat.exists() and stat.read_text().rpartition(") ")[2].startswith("Z"))  # killed, but not yet reaped
