"""The size classes of some packagings, as the arrays that `kernels/geometry/size_classes.py` describes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cartonist.kernels.geometry import size_classes as kernels
from cartonist.kernels.geometry.size_classes import MOST_LOAD, MOST_VOLUME, PRICE, SizeClass, SizeClasses
from cartonist.problem import Rates, Rules
from cartonist.problem.carriers import ServiceInZone
from cartonist.problem.price_classes import SideLimits, price_classes
from cartonist.solvers.flexible.packaging import VOLUME_SLACK, WEIGHT, Packaging, volume_of
from cartonist.solvers.offers import PER_COST, WEIGHT_MARGIN, cost_before_postage, is_priced_by_volume, offers_of

HEIGHT_SHARES = (1.0, 0.6, 0.35, 0.15)
"""A class's roomiest size is looked for among boxes of these proportions, as `grown` takes them."""
ROUND_WAYS = {"up": kernels.ROUND_UP, "nearest": kernels.ROUND_NEAREST, "down": kernels.ROUND_DOWN}


@dataclass(frozen=True)
class ClassTable:
    """Each array has a row for each class."""

    arrays: SizeClasses
    packaging_of: np.ndarray  # int64: the index of its packaging
    capacities: np.ndarray  # float64: no goods of more volume fit, with their wrapping
    roomiest: np.ndarray  # int64 (classes, 3): about the largest extent of goods that it ships, in ticks
    largest_volumes: np.ndarray  # float64: the billed volume of that
    empty_volumes: np.ndarray  # float64: the billed volume around loose goods alone
    are_all_listed: bool
    """False under a tariff with too many surcharges on size. Bounds that come from the classes then do not hold."""

    def __len__(self) -> int:
        return len(self.packaging_of)

    @cached_property
    def roomiest_first(self) -> np.ndarray:
        """The classes' indices, by the falling volume of `roomiest`."""
        return np.argsort(-self.roomiest.prod(axis=1, dtype=np.float64), kind="stable")

    def only(self, is_kept: np.ndarray) -> "ClassTable":
        """A copy with the classes that a mask or a list of indices picks."""
        arrays = self.arrays
        rows = {name: getattr(arrays, name)[is_kept] for name in ("packagings", "limits", "offer_ranges")}
        columns = ("packaging_of", "capacities", "roomiest", "largest_volumes", "empty_volumes")
        return replace(self, arrays=arrays._replace(**rows), **{name: getattr(self, name)[is_kept] for name in columns})

    def with_uncut(self, is_price_fixed: bool) -> "ClassTable":
        """With a rigid copy of each class that can be cut down, or in its place if cutting saves nothing.

        The copy is searched just as the carton would be if it could not be cut, so allowing cuts loses no plan.
        """
        rows = self.arrays.packagings
        whole, least = slice(kernels.WHOLE, kernels.WHOLE + 3), slice(kernels.LEAST_SIDE, kernels.LEAST_SIDE + 3)
        can_be_cut = (rows[:, kernels.WRAPS] == 0) & (rows[:, least] < rows[:, whole]).any(axis=1)
        kept = np.flatnonzero(~can_be_cut) if is_price_fixed else np.arange(len(rows))
        table = self.only(np.concatenate([kept, np.flatnonzero(can_be_cut)]))
        rows = table.arrays.packagings
        rows[len(kept) :, least] = rows[len(kept) :, whole]
        (volumes,) = table.volumes_around(np.zeros((1, 3), np.int64), np.array([[0, 1]]), 1)
        table.largest_volumes[len(kept) :] = table.empty_volumes[len(kept) :] = volumes[len(kept) :]
        return table.only((np.arange(len(rows)) < len(kept)) | (volumes < np.inf))

    def at(self, index: int, grid: int) -> SizeClass:
        return kernels.class_at(self.arrays, index, grid)

    def offers_of(self, index: int) -> np.ndarray:
        first, end = self.arrays.offer_ranges[index]
        return self.arrays.offers[first:end]

    def prices(self, volumes: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """float64 (parcels, classes), from as many billed volumes and each parcel's weight of goods."""
        prices = np.empty_like(volumes)
        kernels.price_all(self.arrays, volumes, loads, prices)
        return prices

    def prices_in(self, chosen: np.ndarray, volumes: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """For each parcel, the price in its own chosen class."""
        prices = np.empty(len(chosen))
        kernels.price_each(self.arrays, chosen, volumes, loads, prices)
        return prices

    def most_volumes_under(self, chosen: np.ndarray, load: float, price: float) -> np.ndarray:
        """For each chosen class, the largest billed volume that costs less than `price`, or -1."""
        volumes = np.empty(len(chosen))
        kernels.most_volumes_under(
            self.arrays, chosen, np.full(len(chosen), load), np.full(len(chosen), price), volumes
        )
        return volumes

    def volumes_around(self, extents: np.ndarray, ranges: np.ndarray, grid: int) -> np.ndarray:
        """float64 (ranges, classes): the least billed volume around any extent of each range of rows."""
        volumes = np.empty((len(ranges), len(self)))
        kernels.least_around_each(self.arrays, grid, extents, ranges, volumes)
        return volumes


def grown_extents(
    arrays: SizeClasses, chosen: np.ndarray, grid: int, least: np.ndarray, most: np.ndarray, height_shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The extents that `grow_all` gives, and their billed volumes."""
    extents, volumes = np.empty((len(chosen), 3), np.int64), np.empty(len(chosen))
    kernels.grow_all(arrays, chosen, grid, least, most, height_shares, extents, volumes)
    return extents, volumes


def class_table(
    packagings: Sequence[Packaging], rules: Rules, rates: Rates | None, zone: str | None, most_load: float
) -> ClassTable:
    """For parcels with up to `most_load` of goods. A class that can ship nothing is left out."""
    lister = _ClassLister(rules, rates, zone, most_load)
    listed = [(packaging, *found) for packaging in packagings for found in lister.classes_of(packaging)]
    ends = np.cumsum([len(offers) for _, _, offers in listed], dtype=np.int64)
    arrays = SizeClasses(
        packagings=np.array([entry[0].row for entry in listed], np.int64).reshape(-1, kernels.PACKAGING_COLUMNS),
        limits=np.array([limits for _, limits, _ in listed], np.float64).reshape(-1, kernels.LIMIT_COLUMNS),
        offers=np.concatenate([np.empty((0, 3)), *(offers for _, _, offers in listed)]),
        offer_ranges=np.stack([np.append(0, ends)[:-1], ends], axis=1),
        price_per_volume=float(is_priced_by_volume(packagings[0].carton, rates)),
    )
    most_volumes = np.array([offers[:, MOST_VOLUME].max() for _, _, offers in listed], np.float64)
    roomiest, largest_volumes = _roomiest(arrays, most_volumes)
    empty_volumes = [
        kernels.billed_volume(SizeClass(packaging.row, limits.tolist(), 1), *packaging.empty_extent)  # type: ignore[arg-type]
        for packaging, limits, _ in listed
    ]
    table = ClassTable(
        arrays,
        packaging_of=np.array([packaging.index for packaging, _, _ in listed], np.int64),
        capacities=np.array([_capacity(packaging, limits) for packaging, limits, _ in listed], np.float64),
        roomiest=roomiest,
        largest_volumes=largest_volumes,
        empty_volumes=np.array(empty_volumes, np.float64),
        are_all_listed=lister.are_all_listed,
    )
    return table.only((largest_volumes < np.inf) | (table.empty_volumes < np.inf))


def _roomiest(arrays: SizeClasses, most_volumes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, shares = len(most_volumes), len(HEIGHT_SHARES)
    chosen = np.arange(count).repeat(shares)
    least = np.zeros((len(chosen), 3), np.int64)
    extents, volumes = grown_extents(arrays, chosen, 1, least, most_volumes[chosen], np.tile(HEIGHT_SHARES, count))
    best = extents.prod(axis=1, dtype=np.float64).reshape(count, shares).argmax(axis=1) + shares * np.arange(count)
    return extents[best], volumes[best]


def _capacity(packaging: Packaging, limits: np.ndarray) -> float:
    """A bound on the goods' volume, by the packaging's sides and by each of the carrier's limits."""
    inside = packaging.largest if packaging.wraps else [max(0, side) for side in packaging.inside]
    capacity = volume_of(inside)
    if limits[kernels.HAS_LIMITS]:
        rounding, scale = limits[kernels.ROUND_TO], limits[kernels.SCALE]
        by_sides = math.prod((limits[kernels.MAX_SIDES : kernels.MAX_SIDES + 3] + rounding).tolist())
        # Length and girth L allow at most L³ / 108, and a sum of sides S, S³ / 27. Each side may be rounded down.
        by_girth = (limits[kernels.MAX_LENGTH_AND_GIRTH] + 5 * rounding) ** 3 / 108
        by_sum = (limits[kernels.MAX_SUM_OF_SIDES] + 3 * rounding) ** 3 / 27
        capacity = min(capacity, min(by_sides, by_girth, by_sum) / scale**3)
    return capacity * VOLUME_SLACK


class _ClassLister:
    def __init__(self, rules: Rules, rates: Rates | None, zone: str | None, most_load: float) -> None:
        self._rules, self._rates, self._zone, self._most_load = rules, rates, zone, most_load
        self.are_all_listed = True

    def classes_of(self, packaging: Packaging) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The limits and the offers of each."""
        carton, rules, rates = packaging.carton, self._rules, self._rates
        if not rates:
            cost = float(cost_before_postage(carton, 0, rules, None))
            yield kernels.no_limits(), np.array([[cost, packaging.caps[WEIGHT], np.inf]])
        elif packaging.free_axes:
            yield from self._classes_under(rates, packaging)
        elif offers := list(offers_of(packaging.index, carton, rules, rates, self._zone, self._most_load)):
            yield kernels.no_limits(), np.array([(offer.cost / PER_COST, offer.payload, np.inf) for offer in offers])

    def _classes_under(self, rates: Rates, packaging: Packaging) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Services that measure and limit the packaging alike make one class, with the offers of all."""
        carton = packaging.carton
        largest = [side * rates.length for side in carton.outer]
        heaviest = (min(self._most_load, packaging.caps[WEIGHT]) + carton.empty_weight) * (1 + WEIGHT_MARGIN)
        steps_by_limits: dict[tuple[float, ...], list[np.ndarray]] = {}
        for service in rates.in_zone(self._zone):
            if rates.takes_carton(service.service, carton.name):
                classes, are_all_listed = price_classes(service, largest, heaviest * rates.weight)
                self.are_all_listed &= are_all_listed
                for side_limits, steps in classes:
                    steps_by_limits.setdefault(_limits_of(service, side_limits), []).append(steps)

        board = [outer - inner for outer, inner in zip(carton.outer, packaging.inner(packaging.whole), strict=True)]
        for limits, all_steps in steps_by_limits.items():
            offers = np.concatenate(all_steps)
            offers[:, PRICE] += float(cost_before_postage(carton, 0, self._rules, rates))
            loads = offers[:, MOST_LOAD] / rates.weight - carton.empty_weight
            offers[:, MOST_LOAD] = np.minimum(loads, packaging.caps[WEIGHT])
            offers = offers[offers[:, MOST_LOAD] >= 0]
            if len(offers):
                yield np.array([*board, rates.length, *limits]), offers[offers[:, PRICE].argsort(kind="stable")]


def _limits_of(service: ServiceInZone, side_limits: SideLimits) -> tuple[float, ...]:
    """The columns of a row of limits, from HAS_LIMITS on."""
    step = service.service.round_sides_to or 0
    way = ROUND_WAYS[service.service.round_sides] if step else kernels.ROUND_UP
    most = (*side_limits.max_sides, *side_limits[1:])
    has_limits = bool(step or any(service.min_sides) or min(most) < math.inf)
    return (has_limits, step, way, *service.min_sides, *most)
