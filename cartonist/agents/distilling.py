"""Teaching a plain MLP, which runs in the kernel, to choose as another network does.

The two may be shown different features and offered different moves. So each plays in its own environment, on the same
tasks, and every step makes a move that both are offered.
"""

import numpy as np
import torch

from cartonist.agents.networks.base import SetNetwork
from cartonist.agents.soap import Soap, warm_up_share
from cartonist.envs.batch import GO_ON, BatchedEnv
from cartonist.kernels.learning.policy import TIE
from cartonist.problem.notices import Progress
from cartonist.solvers.policy.deciders import Scorer

EPISODES_AT_ONCE = 256
LEARNING_RATE = 0.01
MEASURED_SHARE = 0.1
"""Agreement is measured over this last part of the updates."""


def distil(
    teacher: Scorer,
    teacher_env: BatchedEnv,
    student: SetNetwork,
    student_env: BatchedEnv,
    steps: int,
    seed: int,
    progress: Progress,
) -> float:
    """Train the student in place, and return the share of steps at which it picks the teacher's best move."""
    rng, count, updates = np.random.default_rng(seed), teacher_env.count, max(1, steps // teacher_env.count)
    optimizer, agreements = Soap(student.layers_by_role()[0], LEARNING_RATE), []
    ended = np.ones(count, bool)
    teacher_seen, student_seen = teacher_env.reset(), student_env.reset()
    for update in range(updates):
        given = np.where(ended, rng.integers(len(teacher_env.tasks), size=count), GO_ON)
        teacher_seen = teacher_env.restart(given, teacher_seen)
        student_seen = student_env.restart(given, student_seen)
        logits = teacher(
            {name: teacher_seen[name].reshape(-1, *shape) for name, shape in teacher_env.view.shapes.items()}
        )
        # bool (episodes, the teacher's moves, the student's moves)
        is_same_move = teacher_env.move_keys()[:, :, None] == student_env.move_keys()[:, None, :]
        is_same_move &= (teacher_seen["mask"][:, :, None] > 0) & (student_seen["mask"][:, None, :] > 0)
        probabilities = np.exp(logits - logits.max(axis=1, keepdims=True))
        targets = np.einsum("et,ets->es", probabilities, is_same_move)
        usable = targets.sum(axis=1) > 0
        targets /= np.maximum(targets.sum(axis=1, keepdims=True), np.finfo(np.float32).tiny)

        student_logits = student.logits(
            student.shaped({name: torch.from_numpy(part) for name, part in student_seen.items()})
        )
        optimizer.zero_grad()
        (-(torch.from_numpy(targets) * student_logits.log_softmax(1)).sum(1).mean()).backward()
        optimizer.set_rate(LEARNING_RATE * warm_up_share(update) * (1 - update / updates))
        optimizer.step()
        if update >= (1 - MEASURED_SHARE) * (updates - 1):
            episodes, picked = np.arange(count), student_logits.argmax(1).numpy()
            is_best = probabilities > 1 - TIE
            agreements.append((is_same_move[episodes, :, picked] & is_best).any(axis=1).mean())

        actions = (targets / rng.exponential(size=targets.shape)).argmax(axis=1)  # sampled from the targets
        teachers_actions = is_same_move[np.arange(count), :, actions].argmax(axis=1)
        teacher_seen, _, teacher_ended = teacher_env.step(teachers_actions, restart=False)
        student_seen, _, student_ended = student_env.step(actions, restart=False)
        ended = teacher_ended | student_ended | ~usable
        progress("Distilling", update, updates)
    return float(np.mean(agreements))
