"""The rule `stack`, where a negative share of a load cancels the mass of the unit beneath."""

from cartonist import pack
from cartonist.datasets.task_orders import orders_of
from cartonist.datasets.tasks import TASKS


def test_the_solver_takes_no_move_that_leaves_a_unit_without_a_centre_of_mass():
    order = orders_of(TASKS["pct-1"], None, 115, 0).orders[114]
    assert round(pack(order, solver="online").used, 3) == 0.836
