"""Every benchmark task: its orders, its score, and what has been published on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cartonist.problem.errors import InputError, shown, suggestion


@dataclass(frozen=True)
class Task:
    """`score` is the mean fill, the mean share that is used whatever is left out, the mean share of the units that
    are packed, or the cartons in all.
    """

    name: str
    group: str
    about: str
    count: int
    score: Literal["fill", "used", "packed", "cartons"] = "fill"
    published: float | None = None
    source: str = ""
    differences: str = ""
    """Where our conditions are not the paper's."""
    buffer: int | None = None
    """Only an online task has one."""
    time_limit: float | None = None
    generator: Mapping[str, Any] = field(default_factory=dict)
    """The source of its orders, as in a config, if that is not simply its name."""
    metres: float | None = None
    """In its unit of length. Only a task with pallets says so, for a simulator."""


PCT = "PCT: Zhao, Yu and Xu, ICLR 2022"
SAR = "arXiv 2610.25795"
PUCHE = "Puche and Lee, IROS 2022, arXiv 2208.07123, on the task of Zhao et al., AAAI 2021"
SECOND_HAND = "The published figure was read in another paper's table."
STACK = "Our rule `stack` follows PCT's text, and can differ from its code on about 0.1% of moves."
SAR_RULE = "We keep the rule `stack` as the paper's text describes it, and have not seen its code."
HULL = "Our rule `hull` is stricter than the paper's code on the hull's edge."
STRIP_SMALL = f"We could not confirm the range of the paper's sides, so a higher figure is no win. {SECOND_HAND}"


def _online(name: str, about: str, published: float, source: str, differences: str = "", buffer: int = 1) -> Task:
    return Task(name, "online", about, 1000, "used", published, source, differences, buffer)


def _strip(units: int, published: float) -> Task:
    about = f"Least height on a 100 × 100 base, for {units} units with sides of 20 to 80"
    differences = "`auto` searches for 1 s an order by default, where the paper decodes a network."
    return Task(f"strip-{units}", "strip", about, 100, "fill", published, "Attend2Pack, arXiv 2107.04333", differences)


def _strip_small(units: int, count: int, published: float, seconds: float) -> Task:
    about = f"The same, for {units:,} units with sides of 10 to 50, in the published {seconds} s"
    source = "Yin, He and Chen, AAAI 2026"
    return Task(
        f"strip-small-{units}", "strip-small", about, count, "fill", published, source, STRIP_SMALL, None, seconds
    )


def _robobpp(name: str, about: str, published: float, method: str, differences: str) -> list[Task]:
    source = f"RoboBPP, arXiv 2512.04415: the best on its site in December 2025, by {method}, on 30 other sequences"
    in_a_bin = Task(
        f"robobpp-{name}", "robobpp", f"{about} (needs --data)", 1000, "used", published, source, differences, 1
    )
    about = f"As {in_a_bin.name}, on a pallet at a tilt of 0"
    return [in_a_bin, Task(f"{in_a_bin.name}-pallet", "robobpp-pallets", about, 1000, "used", buffer=1, metres=0.01)]


OUR_DRAWS = "How its sequences are drawn is our reading of the paper."
BED_BPP = "A pile counts here if it keeps our rule. BED-BPP's own score needs its judge, which reads what --out writes."

_TASKS = (
    *_robobpp("repetitive", "Runs of a factory's cases, as they were picked", 67.3, "AR2L", ""),
    *_robobpp("diverse", "Thousands of kinds of office goods", 66.8, "PCT", OUR_DRAWS),
    *_robobpp("boards", "Long, flat boards of furniture", 57.1, "PCT", OUR_DRAWS),
    Task("grocery", "pallets", "Generated grocery cases, as low as they go on a Euro pallet", 60, metres=0.001),
    Task(
        "grocery-online",
        "pallets",
        "The same cases as they arrive, until one has no place",
        300,
        "packed",
        buffer=1,
        generator={"kind": "grocery"},
        metres=0.001,
    ),
    Task(
        "bed-bpp",
        "bed",
        "BED-BPP's real grocery orders (needs --data)",
        10_003,
        "packed",
        None,
        "",
        BED_BPP,
        metres=0.001,
    ),
    Task("bed-bpp-online", "bed", "The same, as they arrive", 10_003, "packed", None, "", BED_BPP, 1, metres=0.001),
    _online("pct-1", "Sides of 1 to 5, two rotations, `stack`", 76.6, f"{PCT}, as rerun in arXiv 2310.04323", STACK),
    _online("pct-2", "Six rotations, no stability rule", 86.0, PCT, SECOND_HAND),
    _online("pct-3", "As pct-1, with densities", 75.7, PCT, STACK),
    _online("pct-1c", "As pct-1, with continuous sides", 65.4, PCT, STACK),
    _online("pct-2c", "As pct-2, with continuous sides", 66.3, PCT),
    _online("pct-3c", "As pct-3, with continuous sides", 66.6, PCT, STACK),
    _online("gopt", "Two rotations, `hull`", 76.1, "GOPT: Xiong et al., arXiv 2409.05344", HULL),
    _online("sar", "Six rotations, `stack`", 89.01, SAR, SAR_RULE),
    _online("sar-buffer", "As sar, with a buffer of 5", 93.55, SAR, SAR_RULE, buffer=5),
    _online("zhao-rs", "Sides of 2 to 5, no rotation, `corners`", 53.1, PUCHE, SECOND_HAND),
    Task(
        "jumanji",
        "containers",
        "A container cut into 19 pieces that may not turn",
        1000,
        "used",
        96,
        "Expert iteration on Jumanji's BinPack-v2, aneeshers.github.io/mctx_knapsack",
        "Our generator follows Jumanji's description, and is not its code.",
    ),
    Task(
        "mpv",
        "containers",
        "Martello, Pisinger and Vigo's 320 problems: fewest bins, no rotation",
        320,
        "cartons",
        9771,
        "BRKGA/VND: Zudio et al., 2018, at 17 to 370 s a problem",
        SECOND_HAND,
    ),
    Task(
        "br",
        "containers",
        "The first 2 problems of each of BR1 to BR15: fill one container (needs --data)",
        30,
        "used",
        96.12,
        "The best known for each problem, as listed by fontanf/packingsolver",
    ),
    Task(
        "ivancic",
        "containers",
        "Ivancic, Mathur and Mohanty's 47 problems: fewest containers (needs --data)",
        47,
        "cartons",
    ),
    *(_strip(*own) for own in ((20, 76.7), (30, 79.7), (50, 83.1), (100, 87.0))),
    _strip_small(20, 50, 82.4, 0.6),
    _strip_small(30, 50, 85.3, 0.9),
    _strip_small(50, 30, 89.1, 1.5),
    _strip_small(100, 20, 92.8, 5.4),
    _strip_small(200, 10, 94.1, 11.6),
    _strip_small(1000, 4, 96.0, 66),
    Task("perfect-fit", "own", "One or two cartons cut into up to 20 pieces", 1000),
    Task("near-fit", "own", "The same, with each side trimmed by up to 3%", 300),
    Task("perfect-fit-k5", "own", "Cartons cut into up to 100 pieces", 100, generator={"kind": "perfect-fit", "k": 5}),
    Task("baskets", "own", "4 to 20 of Olist's products of up to 8 litres (needs --download or --data)", 300),
    Task("large", "own", "25 to 60 of Olist's products of up to 3 litres (needs --download or --data)", 60),
)
TASKS = {task.name: task for task in _TASKS}
GROUPS = {task.group: [other for other in _TASKS if other.group == task.group] for task in _TASKS}
QUICK_OFFLINE = ("jumanji", "perfect-fit", "near-fit")
"""With the online ones, these run when no task is named."""


def tasks_named(names: Iterable[str]) -> list[Task]:
    """A group's name stands for its tasks."""
    tasks: dict[str, Task] = {}
    for name in names:
        if name not in TASKS and name not in GROUPS:
            raise InputError(f"there is no task {shown(name)}; {suggestion(name, [*GROUPS, *TASKS])}")
        tasks |= {task.name: task for task in GROUPS.get(name) or [TASKS[name]]}
    return list(tasks.values())
