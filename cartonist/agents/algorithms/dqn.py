"""DQN that never takes or values a masked action."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from torch.nn import functional

from cartonist.agents.networks.base import masked_logits


def random_legal(mask: np.ndarray) -> np.ndarray:
    """One uniformly drawn legal action per row."""
    return ((1 + np.random.random(mask.shape)) * mask).argmax(-1)


class MaskedDQN(DQN):
    """Masks warm-up, epsilon sampling, the greedy choice and the target's maximum. Targets are double-Q."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[np.ndarray, Any]:
        actions, _ = self.policy.predict(observation, deterministic=True)
        if not deterministic:
            explore = np.random.random(actions.shape) < self.exploration_rate
            actions = np.where(explore, random_legal(observation["mask"]), actions)
        return actions, state

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        seen: Any = self._last_obs
        actions = random_legal(seen["mask"]) if self.num_timesteps < learning_starts else self.predict(seen)[0]
        return actions, actions

    def targets(self, batch: Any) -> torch.Tensor:
        online: Any = self.q_net
        target: Any = self.q_net_target
        with torch.no_grad():
            following = online.shaped(batch.next_observations)
            best = masked_logits(online, following).argmax(1, keepdim=True)
            return batch.rewards + (1 - batch.dones) * self.gamma * masked_logits(target, following).gather(1, best)

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        online: Any = self.q_net
        replay: Any = self.replay_buffer
        # A resumed run starts with an empty buffer, and refills it before it learns again.
        if replay.size() * replay.n_envs < min(self.learning_starts, self.buffer_size // 2):
            return
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps):
            batch = replay.sample(batch_size)
            all_values = masked_logits(online, online.shaped(batch.observations))
            values, targets = all_values.gather(1, batch.actions.long()), self.targets(batch)
            was_legal = batch.observations["mask"].gather(1, batch.actions.long()) > 0  # unless no move was allowed
            loss = functional.smooth_l1_loss(torch.where(was_legal, values, targets), targets)
            self.policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(online.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()
            self.logger.record_mean("train/loss", loss.item())
            if was_legal.any():
                logged = {"q_taken": values, "q_best": all_values.amax(1, keepdim=True), "q_target": targets}
                for name, q_values in logged.items():
                    self.logger.record_mean(f"train/{name}", q_values.detach()[was_legal].mean().item())
        self._n_updates += gradient_steps
