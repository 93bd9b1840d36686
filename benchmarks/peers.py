"""Other open packers, each tried on sets of one or two cartons in rising volume until one holds the order.

None of them chooses least-volume cartons under a cap by itself. They get the sets that Cartonist's heuristics get,
already filtered by volume and by single items, and listing those is not charged to them.
"""

import time
from collections.abc import Callable, Sequence

import packingsolver3d
import packvium
import py3dbp

from cartonist import Carton, Order
from common import carton_sets

Peer = Callable[[Order, Sequence[Carton]], list[Carton]]
"""The cartons of the set that it used, or [] if it could not pack the order there."""


def py3dbp_pack(order: Order, cartons: Sequence[Carton]) -> list[Carton]:
    packer = py3dbp.Packer()
    for carton in cartons:
        packer.add_bin(py3dbp.Bin(carton, carton.length, carton.width, carton.height, 1))
    for item in order.items:
        for _ in range(item.quantity):
            packer.add_item(py3dbp.Item(item.sku, item.length, item.width, item.height, 0))
    packer.pack(bigger_first=True, distribute_items=True, number_of_decimals=0)
    return [] if packer.items else [packed.name for packed in packer.bins if packed.items]


def packvium_pack(order: Order, cartons: Sequence[Carton]) -> list[Carton]:
    def size(box):
        return packvium.Dimensions.mm(str(box.length), str(box.width), str(box.height))

    result = packvium.Packer(packvium.PackingConfig.balanced()).pack(
        items=[packvium.Item.create(item.sku, size(item), quantity=item.quantity) for item in order.items],
        containers=[packvium.Container.create(str(n), size(carton), quantity=1) for n, carton in enumerate(cartons)],
    )
    complete = sum(len(packed.placements) for packed in result.containers) == order.units
    return [cartons[int(packed.container.id)] for packed in result.containers] if complete else []


def packingsolver_pack(order: Order, cartons: Sequence[Carton]) -> list[Carton]:
    instance = packingsolver3d.Instance(
        bin_types=[packingsolver3d.BinType(x=c.length, y=c.width, z=c.height) for c in cartons],
        item_types=[
            packingsolver3d.ItemType(
                x=i.length, y=i.width, z=i.height, copies=i.quantity, rotations=packingsolver3d.ALL_ROTATIONS
            )
            for i in order.items
        ],
        objective=packingsolver3d.Objective.KNAPSACK,
    )
    result = packingsolver3d.box.solve(instance, time_limit=0.5)
    return list(cartons) if len(result.placements) == order.units else []


PEERS: dict[str, Peer] = {"py3dbp": py3dbp_pack, "packvium": packvium_pack, "packingsolver3d": packingsolver_pack}


def peer_fills(peer: Peer, orders: Sequence[Order]) -> tuple[list[float], float]:
    """Each order's fill in percent, and mean milliseconds per order."""
    fills, seconds = [], 0.0
    for order in orders:
        sets = list(carton_sets(order))
        started = time.perf_counter()
        used = next(filter(None, (peer(order, cartons) for cartons in sets)), [])
        seconds += time.perf_counter() - started
        fills.append(100 * order.volume / sum(carton.volume for carton in used) if used else 0)
    return fills, 1e3 * seconds / len(orders)


def run_peer(peer: Peer, orders: Sequence[Order]) -> tuple[float, float]:
    """Mean fill in percent, and mean milliseconds per order."""
    fills, milliseconds = peer_fills(peer, orders)
    return sum(fills) / len(fills), milliseconds
