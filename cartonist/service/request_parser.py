"""From a request to the orders, terms and solver that it asks for, within the server's limits."""

import copy
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from cartonist.formats.fields.schemas import ORDER_TERMS
from cartonist.formats.products.product_table import Products
from cartonist.problem import Carton, InputError, Item, Order, Placement, Rules
from cartonist.problem.carton import has_fixed_room, without_stock
from cartonist.problem.errors import FieldError, shown, suggestion
from cartonist.problem.names import ByName
from cartonist.problem.packaging_kinds import SIDES, needs_height
from cartonist.service.admission import Limits
from cartonist.service.schemas import HowToPack, OrderIn, PlaceRequest, RulesIn
from cartonist.service.warming import DEFAULT_PLACER
from cartonist.service.worker import Job
from cartonist.solvers.policy.online import OnlineSolver
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.terms import Terms

Built = TypeVar("Built")


def solvers_by_name(solvers: Iterable[str]) -> dict[str, str]:
    """A policy file goes by its name without folder or suffix, so that clients are not told the server's paths."""
    named: dict[str, str] = {}
    for solver in solvers:
        spec = SolverSpec.parse(solver)
        given = spec.name if spec.is_file else spec.settings.get("policy", "")
        name = solver.replace(given, spec.path.stem, 1) if spec.path else solver
        if named.setdefault(name, solver) != solver:
            raise InputError(f"requests would know both {named[name]} and {solver} as {name!r}; rename the file")
    return named


class Agreed(NamedTuple):
    """What a request asks for all its orders. `terms` keep the server's rates, of which `services` are allowed."""

    solver: str
    terms: Terms
    services: tuple[str, ...] | None


class RequestParser:
    """The first of `solvers` is the default. A request picks one by its key, so it can name no file.

    Any fault in a request is a `FieldError` with its whole path. In an order that is to be packed at once, a SKU whose
    size is not among the `products` gets that of `fallback`.
    """

    def __init__(
        self,
        solvers: Mapping[str, str],
        terms: Terms,
        limits: Limits,
        unit: str = "mm",
        weight_unit: str = "g",
        products: Products | None = None,
        fallback: Item | None = None,
    ) -> None:
        self.solvers, self.terms, self.limits, self.products = solvers, terms, limits, products
        self.unit, self.weight_unit, self._fallback = unit, weight_unit, fallback
        self._catalogue = ByName({carton.name: carton for carton in terms.cartons or ()})
        self._out_of_stock: Collection[str] = ()
        self._packers = {name: Packer(name, SolverSpec.parse(own).build(), warm=False) for name, own in solvers.items()}
        for packer in self._packers.values():
            packer.check([], terms)

    def for_shop(self, terms: Terms, products: Products | None, out_of_stock: Collection[str]) -> "RequestParser":
        """A parser for the shop as it is now. It offers none of the named cartons."""
        parser = copy.copy(self)
        parser.terms = replace(terms, cartons=without_stock(terms.cartons or (), out_of_stock))
        parser.products, parser._out_of_stock = products, out_of_stock
        parser._catalogue = ByName({carton.name: carton for carton in terms.cartons or ()})
        return parser

    def agree(self, options: HowToPack, orders: int = 1) -> Agreed:
        name = options.solver or next(iter(self.solvers))
        if name not in self.solvers:
            raise FieldError("solver", f"{shown(name)} is not on offer here; {suggestion(name, self.solvers)}")
        if orders > self.limits.max_batch:
            raise FieldError("orders", f"has {orders:,} entries, past the limit of {self.limits.max_batch:,}")
        self._packers[name].check([], terms := self._terms(options, self._packers[name]))
        terms.allowing(options.services)  # refuses an unknown one
        return Agreed(name, terms, tuple(options.services) if options.services else None)

    def job(self, agreed: Agreed, given: OrderIn, path: str = "", as_slip: bool = False) -> Job:
        """A slip gets no fallback size, since a packer must not follow a guess."""
        order = self.order(agreed, given, path, None if as_slip else self._fallback)
        if order.cartons and self._out_of_stock:
            order = replace(order, cartons=without_stock(order.cartons, self._out_of_stock))
        return Job(agreed.solver, order, agreed.terms, as_slip, services=agreed.services)

    def order(self, agreed: Agreed, given: OrderIn, path: str = "", fallback: Item | None = None) -> Order:
        """As it was sent, whatever is out of stock."""
        fallback_skus: dict[str, None] = {}

        def item_of(**line: Any) -> Item | None:
            if fallback and self.products and self.products.lacks_size(line):
                fallback_skus[line["sku"]] = None
                return replace(fallback, **line)
            return self._item(**line)

        with _under(path):
            if (units := sum(item.quantity for item in given.items)) > self.limits.max_units:
                raise FieldError("items", f"add up to {units:,} units, past the limit of {self.limits.max_units:,}")
            cartons = self._cartons(given.cartons) if given.cartons and path else None
            if not (items := [item for item in _each(item_of, given.items, "items") if item]):
                raise FieldError("items", "has no goods to pack")
            order_terms = {name: getattr(given, name) for name in (*ORDER_TERMS, "stability", "tilt")}
            order = Order(given.order, items, cartons, fallback_skus=tuple(fallback_skus), **order_terms)
            agreed.terms.check_zone(order)
        self._packers[agreed.solver].check([order], agreed.terms)
        return order

    def place_job(self, request: PlaceRequest) -> Job:
        """Its order has a line for each placed unit, and then one for each unit in the solver's buffer."""
        if len(request.placed) > self.limits.max_units:
            raise FieldError(
                "placed", f"has {len(request.placed):,} units, past the limit of {self.limits.max_units:,}"
            )
        name, buffer = self._placer(request.solver)
        carton = self._carton_of(request.carton, "carton")
        if not has_fixed_room(carton):
            raise FieldError("carton", "must be rigid: no mailer, and not cut or capped")
        coming = [item for item in _each(self._rigid_item, request.items, "items") if item]
        waiting = [item.with_quantity(1) for item in coming for _ in range(min(item.quantity, buffer))][:buffer]
        if not waiting:
            raise FieldError("items", "has no goods to pack")
        known = {item.sku: item for item in waiting}
        placed_items = _each(partial(self._placed_item, known), request.placed, "placed")
        placements = tuple(Placement(*(getattr(unit, name) for name in Placement._fields)) for unit in request.placed)
        order = Order("place", [*placed_items, *waiting], [carton])
        return Job(name, order, Terms(rules=self._rules(request.rules)), placed=placements, tolerance=request.tolerance)

    def _placer(self, asked: str | None) -> tuple[str, int]:
        """The online solver that a request asks for, and its buffer."""
        online = {name: packer.solver.as_online() for name, packer in self._packers.items()}
        buffers = {name: solver.view.buffer for name, solver in online.items() if isinstance(solver, OnlineSolver)}
        buffers.setdefault(DEFAULT_PLACER, 1)
        name = asked or next(iter(buffers))
        if name not in buffers:
            raise FieldError("solver", f"{shown(name)} is no online solver of this server; {suggestion(name, buffers)}")
        return name, buffers[name]

    def _rigid_item(self, **line: Any) -> Item | None:
        item = self._item(**line)
        if item and (item.own_box or not item.is_rigid):
            raise FieldError("sku", f"{shown(item.sku)} is soft, in a kit, tied to cartons or in its own box")
        return item

    def _placed_item(self, known: dict[str, Item], **line: Any) -> Item:
        """A placed unit's sides are as it lies, so a SKU's first mention, or the server's product, gives its item."""
        facts = {key: value for key, value in line.items() if key not in ("x", "y", "z", *SIDES)}
        sku, products = line["sku"], self.products
        if sku not in known:
            is_product = products is not None and products.has(sku) and not products.is_virtual(sku)
            item = self._rigid_item(**facts, **({} if is_product else {side: line[side] for side in SIDES}))
            assert item is not None  # only a virtual product with no sides has none
            known[sku] = item
        for key, value in facts.items():
            is_note = key in ("title", "reference")
            if not is_note and getattr(replace(known[sku], **{key: value}), key) != getattr(known[sku], key):
                raise FieldError(
                    key, f"is {shown(value)}, unlike that of {shown(sku)} in `items` or earlier in `placed`"
                )
        return known[sku]

    def _cartons(self, listed: Sequence[BaseModel | str]) -> list[Carton]:
        return [self._carton_of(given, f"cartons.{index}") for index, given in enumerate(listed)]

    def _carton_of(self, given: BaseModel | str, path: str) -> Carton:
        if isinstance(given, BaseModel):
            with _under(f"{path}."):
                return _carton(**given.model_dump(exclude_unset=True, exclude_none=True))
        if not (carton := self._catalogue.find(given)):
            raise FieldError(path, f"{shown(given)} is not the server's; {suggestion(given, self._catalogue)}")
        return carton

    def _rules(self, given: RulesIn | None) -> Rules:
        changed = given.model_dump(exclude_none=True) if given else {}
        with _under("rules."):
            return replace(self.terms.rules, **changed) if changed else self.terms.rules

    def _item(self, **line: Any) -> Item | None:
        """None for a product that takes no room."""
        products, sku, missing = self.products, line["sku"], [side for side in SIDES if side not in line]
        if line.get("loose"):
            missing = []
        if products and missing and products.is_virtual(sku):
            return None
        if products and products.has(sku) and not products.is_virtual(sku):
            if products.is_bad(sku):
                raise FieldError("sku", f"{shown(sku)} has a bad row in the server's products")
            return products.item(line)
        if missing:
            raise (
                FieldError("sku", f"{shown(sku)} is not among the products")
                if products
                else FieldError(missing[0], "is required")
            )
        return Item(**line)

    def _terms(self, options: HowToPack, packer: Packer) -> Terms:
        most = self.limits.max_time_limit
        if (options.time_limit or 0) > most:
            raise FieldError("time_limit", f"is {options.time_limit:g}, past this server's limit of {most:g}")
        return Terms(
            without_stock(self._cartons(options.cartons), self._out_of_stock)
            if options.cartons
            else self.terms.cartons,
            options.max_cartons or self.terms.max_cartons,
            options.time_limit or min(most, self.terms.time_limit or packer.solver.default_time_limit or most),
            options.seed,
            self._rules(options.rules),
            options.objective or self.terms.objective,
            self.terms.rates,
            is_default_limit=not (options.time_limit or self.terms.time_limit),
        )


CurrentParser = Callable[[], RequestParser]


def _carton(**values: Any) -> Carton:
    if "height" not in values and needs_height(values.get("kind")):
        raise FieldError("height", "is required")
    return Carton(**values)


def _each(build: Callable[..., Built], models: Sequence[BaseModel], name: str) -> list[Built]:
    built = []
    for index, model in enumerate(models):
        with _under(f"{name}.{index}."):
            built.append(build(**model.model_dump(exclude_unset=True, exclude_none=True)))
    return built


@contextmanager
def _under(path: str) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise FieldError(path + error.field, error.cause) from error
