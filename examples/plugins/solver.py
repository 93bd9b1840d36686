"""A solver that makes one pile.

cartonist pack examples/orders.csv --plugin examples/plugins/solver.py --solver pile:widest_first=false
"""

from cartonist import PackedCarton, Placement, plugins


@plugins.register("pile")
class Pile(plugins.Solver):
    """Every unit on the one before, in the smallest carton that takes the pile."""

    widest_first: bool = True

    def pack(self, order, cartons, rules, budget):
        units = [item for item in order.items for _ in range(item.quantity)]
        units.sort(key=lambda unit: unit.length * unit.width, reverse=self.widest_first)
        pile, top = [], 0
        for unit in units:
            pile.append(Placement(unit.sku, 0, 0, top, unit.length, unit.width, unit.height))
            top += unit.height
        for carton in sorted(cartons, key=lambda carton: carton.volume):
            if top <= carton.height and all(u.length <= carton.length and u.width <= carton.width for u in pile):
                return [PackedCarton(carton.name, carton.length, carton.width, carton.height, tuple(pile))]
        return []
