"""What an observation gives on two made-up states. Networks are built from its shapes, and exports checked on it."""

import numpy as np

from cartonist.problem import Carton, InputError, Item, Order
from cartonist.solvers.instance import OFFLINE, ONLINE, Instance
from cartonist.solvers.policy.arrivals import online_task
from cartonist.solvers.policy.episodes import EpisodeBatch, Listing
from cartonist.solvers.policy.parts import Observation, observed
from cartonist.solvers.policy.state import State
from cartonist.solvers.policy.tasks import Task, stack_tasks

SAMPLE_SIDES = ((3, 4, 2), (2, 2, 3), (5, 3, 1), (1, 4, 4), (2, 3, 2), (4, 1, 2), (3, 3, 3))
SAMPLE_EPISODES, SAMPLE_STEPS = 3, 3


def sample_observation(observation: Observation, listing: Listing) -> dict[str, np.ndarray]:
    """A batch of SAMPLE_EPISODES. A second state, with other sizes all round, shows whether the shapes are fixed."""
    late_state = _sample_state(listing, len(SAMPLE_SIDES), SAMPLE_EPISODES, SAMPLE_STEPS)
    late = observed(observation, late_state)
    early = observed(observation, _sample_state(listing, units=2, episodes=2, steps=1))
    check_shapes(observation, early, {key: part.shape[1:] for key, part in late.items()})
    if empty := [key for key, part in late.items() if not part.size]:
        raise InputError(f"the observation {observation.name!r} gives {empty[0]!r} with nothing in it")
    return late | {"mask": late_state.mask.astype(np.float32)}


def check_shapes(observation: Observation, seen: dict[str, np.ndarray], shapes: dict[str, tuple[int, ...]]) -> None:
    for key in seen.keys() | shapes.keys():
        now = seen[key].shape[1:] if key in seen else "nothing"
        if now != shapes.get(key):
            raise InputError(
                f"the observation {observation.name!r} gives {key!r} as {now} for one episode, and as "
                f"{shapes.get(key, 'nothing')} for another. A network needs the same shape for every order and step; "
                "plugins.fixed_rows pads an array of the state."
            )


def _sample_state(listing: Listing, units: int, episodes: int, steps: int) -> State:
    items = [Item(f"sample-{number}", *sides, weight=number) for number, sides in enumerate(SAMPLE_SIDES[:units])]
    is_online = listing.features.is_online
    instance = Instance(
        Order("sample", items), [Carton("sample", 10, 10, 10)], options=ONLINE if is_online else OFFLINE
    )
    task = online_task(instance, listing.offered) if is_online else Task(instance, instance.counts, [0, 0])
    assert task is not None
    batch = EpisodeBatch(listing._replace(caps_last=False), stack_tasks([task]), episodes)
    every = np.arange(episodes)
    batch.begin(every, np.zeros_like(every))
    batch.list_moves(every)
    for _ in range(steps):
        batch.act(every % batch.move_counts)
        batch.list_moves(every)
    return State(batch, every, listing.most_kept)
