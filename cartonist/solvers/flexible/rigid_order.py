"""The order as a rigid one: its goods in fixed shapes, and its cartons whole, with no mailers."""

from cartonist.solvers.flexible.goods import without
from cartonist.solvers.flexible.greedy import Greedy
from cartonist.solvers.flexible.parcels import Parcel
from cartonist.solvers.flexible.state import SearchState
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing

SECONDS_PER_ITEM = 1e-4
"""About what it takes to make a rigid order of an item, to pack that once, and to make parcels of the answer."""


def has_time_for_rigid_order(state: SearchState) -> bool:
    return state.clock.left() > SECONDS_PER_ITEM * len(state.problem.bundles.items)


def rigid_instance(state: SearchState) -> Instance | None:
    """None if there are no cartons, or if no unit fits one."""
    problem, assortment = state.problem, state.problem.assortment
    rooms = [packaging.inside for packaging in assortment.with_walls]
    if not assortment.whole_cartons or not (pieces := state.placer.pieces(state.pattern, rooms)):
        return None
    order, cartons = state.placer.rigid_order(pieces), assortment.whole_cartons
    instance = Instance(order, cartons, problem.max_cartons, problem.rules, problem.objective, assortment.rates)
    return instance if instance.units else None


def plan_from_packing(state: SearchState, instance: Instance, packing: Packing) -> list[Parcel]:
    """Its cartons are cut down. The goods that it leaves out, or whose carton breaks a rule, get further parcels."""
    parcels = state.placer.parcels_of(instance, packing, state.problem.assortment.with_walls, state.pattern)
    if not parcels:
        return []
    left_out = without(state.pattern, *(parcel.pattern for parcel in parcels))
    spare_parcels = state.problem.goal.cap - len(parcels)
    return parcels + Greedy(state.placer, state.clock).plan(left_out, state.stock_beside(parcels), spare_parcels)
