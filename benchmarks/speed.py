"""The speed of start-up, heuristics, environments, observations, copies, training and exported policies."""

import copy
import statistics
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import cartonist
from cartonist.agents.algorithms.sb3 import build_model
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.policies import ActorCritic
from cartonist.agents.vec_env import BatchedVecEnv
from cartonist.envs import PlacementEnv
from cartonist.envs.pool import OrderPool
from cartonist.training.config import load_config
from cartonist.training.data import training_pool
from cartonist.training.export import network_of
from common import EXAMPLES, MAIN_SETS, carton_sets, fill, orders_of, outside, run_command, run_parts, table, timed
from peers import py3dbp_pack, run_peer


def startup(data: Path) -> None:
    seconds, megabytes = zip(*(run_command("--help") for _ in range(5)), strict=True)
    print(f"\n--help takes {statistics.median(seconds):.2f} s and {max(megabytes):.0f} MB")


def dblf(data: Path) -> None:
    orders = orders_of(data, "baskets")
    their_fill, theirs = run_peer(py3dbp_pack, orders)
    plans, ours = timed(partial(cartonist.pack, solver="dblf"), orders)
    print(f"\ndblf {fill(plans):.1f}% in {ours:.3f} ms; py3dbp {their_fill:.1f}% in {theirs:.1f} ms")
    print(f"{theirs / ours:.0f} times faster")


def steps_per_second(env, steps: int) -> float:
    rng, seen = np.random.default_rng(0), env.reset()
    started = time.perf_counter()
    for _ in range(steps):
        seen, *_ = env.step((rng.random(env.num_envs) * seen["mask"].sum(axis=1)).astype(int))
    return steps * env.num_envs / (time.perf_counter() - started)


def environment(data: Path) -> None:
    pool = OrderPool()
    batched, dummy = BatchedVecEnv(PlacementEnv(pool), 128), DummyVecEnv([partial(PlacementEnv, pool)] * 128)
    steps_per_second(batched, 2)
    ours, theirs = steps_per_second(batched, 4000), steps_per_second(dummy, 400)
    print(f"\nbatched {ours:,.0f} steps/s; DummyVecEnv {theirs:,.0f}: {ours / theirs:.1f} times")


def observations(data: Path) -> None:
    """Observations in NumPy against the kernels' own, with 128 copies."""
    cartonist.plugins.load([EXAMPLES / "plugins" / "observation.py"])
    show = table("Environment", "Observation", "Steps a second", "Share of the built-in one's")
    for name, observations in (
        ("gopt", ("geometry", "height-map", "trapped")),
        ("perfect-fit", ("geometry", "height-map")),
    ):
        make = partial(gymnasium.make, f"cartonist/{name}-v1")
        envs = {observation: BatchedVecEnv(make(observation=observation), 128) for observation in (None, *observations)}
        # They take turns, so that a slow spell of the machine meets them all.
        rounds = [[steps_per_second(env, 200) for env in envs.values()] for _ in range(7)]
        rates = np.median(rounds, axis=0)
        for observation, rate in zip(envs, rates, strict=True):
            show(name, observation or "built in", f"{rate:,.0f}", f"{rate / rates[0]:.2f}")


def copies(data: Path) -> None:
    """What a tree search pays for a copy, halfway through an episode."""

    def seconds(work: Callable[[], object]) -> float:
        return min(timeit.repeat(work, number=200, repeat=3)) / 200

    show = table("Copy of", "Copy, µs", "Step, µs", "Steps' time")
    for name in ("gopt", "perfect-fit"):
        env = gymnasium.make(f"cartonist/{name}-v1")
        env.reset(seed=0)
        started = time.perf_counter()
        for _ in range(5000):
            if env.step(0)[2]:
                env.reset()
        step = (time.perf_counter() - started) / 5000
        copying = seconds(partial(copy.deepcopy, env))
        show(name, f"{1e6 * copying:.0f}", f"{1e6 * step:.0f}", f"{copying / step:.1f}")
    order = cartonist.generate("gopt", 1)[0]
    session = cartonist.Session(order.cartons[0], cartonist.Rules(stability=order.stability))
    for item in order.lines[:12]:
        session.commit(item, session.propose(item))
    item = order.lines[12]
    copying, step = seconds(session.copy), seconds(lambda: session.copy().commit(item, session.propose(item)))
    show("a session", f"{1e6 * copying:.0f}", f"{1e6 * step:.0f}", f"{copying / step:.3f}")


def training(data: Path) -> None:
    """Both sides train the same network with the same settings, on one thread."""
    config = load_config("ppo/quickstart", [("data.orders", 2000)])
    pool, settings = training_pool(config), config.algorithm
    torch.set_num_threads(config.threads)
    network = partial(config.network.build, config.environment.view)
    models = (
        build_model(settings, BatchedVecEnv(PlacementEnv(pool), settings.n_envs), network(), 0, "cpu"),
        MaskablePPO(
            ActorCritic,
            DummyVecEnv([lambda: Monitor(PlacementEnv(pool))] * settings.n_envs),
            policy_kwargs={"network": network()},
            **settings.model_dump(exclude={"name", "n_envs", "anneal"}),
        ),
    )
    rates = []
    for model in models:
        model.set_logger(Logger(None, []))
        model.learn(1)
        started = time.perf_counter()
        model.learn(80_000)
        rates.append(model.num_timesteps / (time.perf_counter() - started))
    print(f"\ntraining {rates[0]:,.0f} steps/s; stock MaskablePPO {rates[1]:,.0f}: {rates[0] / rates[1]:.1f} times")


def through_predict(model: MaskablePPO, env: PlacementEnv, order: cartonist.Order) -> cartonist.Plan | None:
    for cartons in carton_sets(order):
        seen, info = env.reset(options={"order": order, "cartons": [carton.name for carton in cartons]})
        while "is_success" not in info:
            action, _ = model.predict(seen, action_masks=env.action_masks(), deterministic=True)
            seen, *_, info = env.step(action)
        if info["is_success"]:
            return env.plan()
    return None


def quickstart(data: Path) -> None:
    with TemporaryDirectory() as folder:
        run, policy = Path(folder, "run"), Path(folder, "policy.onnx")
        seconds, megabytes = run_command("train", "ppo/quickstart", "--out", run)
        print(f"\nppo/quickstart trains in {seconds:.0f} s and {megabytes:.0f} MB")
        run_command("export", run, "-o", policy)
        network, config = network_of(Checkpoint.read(run / "checkpoints" / "best.npz"))
        torch.set_num_threads(1)
        env = PlacementEnv()
        model = build_model(config.algorithm, BatchedVecEnv(env, 1), network, 0, "cpu")
        show = table("Set", "Fill %", "Exported, ms", "Through `predict`, ms", "Ratio", "Same plans")
        for name in MAIN_SETS:
            orders = orders_of(data, name)
            mean = fill(list(cartonist.pack_all(orders, solver=policy)))
            theirs, slow = timed(partial(through_predict, model, env), orders[:200])
            started = time.perf_counter()
            ours = list(cartonist.pack_all(orders[:200], solver=policy))
            fast = 1e3 * (time.perf_counter() - started) / len(ours)
            same = sum(a.cartons == b.cartons if b else bool(a.unpacked) for a, b in zip(ours, theirs, strict=True))
            show(name, f"{mean:.1f}", f"{fast:.2f}", f"{slow:.1f}", f"{slow / fast:.0f}", f"{same} of {len(ours)}")
        for name in ("boxpacker", "hudora"):
            orders, cartons = (
                cartonist.read_orders(outside(data, f"{name}-orders.csv")),
                outside(data, f"{name}-cartons.csv"),
            )
            for solver in ("dblf", policy):
                plans = list(cartonist.pack_all(orders, cartonist.read_cartons(cartons), solver=solver))
                print(
                    f"{name}, {Path(solver).name}: {sum(not plan.unpacked for plan in plans)} of {len(plans)} complete"
                )


if __name__ == "__main__":
    run_parts(__doc__, startup, dblf, environment, observations, copies, training, quickstart)
