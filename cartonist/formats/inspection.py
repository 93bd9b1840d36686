"""An account of how files were understood, for a person to check."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cartonist.formats import schemas
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.headers import Column, units_for
from cartonist.formats.orders import load_orders
from cartonist.formats.plausibility import warn_of_doubts
from cartonist.formats.products import Products
from cartonist.formats.records import ReadOptions, raise_all
from cartonist.formats.tables import columns_found
from cartonist.problem import Carton, InputError, Item, Order

SHOWN = 3


def inspect_files(
    files: Sequence[Path], cartons: Path | None, products: Path | None, skip_bad: bool, options: ReadOptions
) -> Iterator[str]:
    """Lines of text. The faults of all the files are raised at the end. Orders use the first products and cartons."""
    kinds = {path: kind for path, kind in ((cartons, "carton"), (products, "product")) if path}
    kinds |= {path: _kind_of(path, options) for path in files if path not in kinds}
    products = next((path for path, kind in kinds.items() if kind == "product"), None)
    catalogues: list[Sequence[Carton]] = []
    faults: list[str] = []
    for path in sorted(kinds, key=lambda path: kinds[path] == "order"):
        try:
            if kinds[path] == "carton":
                catalogues.append(load_cartons(path, options))
                count, samples = len(catalogues[-1]), [_sized(own, options) for own in catalogues[-1][:SHOWN]]
            elif kinds[path] == "product":
                items = Products(path, options).items(skip_bad)
                count, samples = len(items), [_sized(item, options) for item in items[:SHOWN]]
            else:
                orders = load_orders(path, options, products, skip_bad)
                warn_of_doubts(orders, catalogues[0] if catalogues else load_cartons(None, options), options.unit)
                count, samples = len(orders), [line for order in orders[:SHOWN] for line in _order(order, options)]
            heading = f"{count:,} {kinds[path]}{'s' * (count != 1)}"
        except InputError as error:
            faults.append(str(error))
            heading, samples = f"{kinds[path]}s, with faults", []
        yield f"{path}: {heading}"
        yield from (f"  {line}" for line in (*_understood(path, options), *samples))
        yield ""
    raise_all(faults)
    options.columns.check_all_used()


def _kind_of(path: Path, options: ReadOptions) -> str:
    """A table with an order id has orders. Of the rest, one that has no SKU but a `name` has cartons."""
    if str(path) == "-":  # it can be read only once
        return "order"
    try:
        lines, cartons = (columns_found(path, schema, options) for schema in (schemas.LINES, schemas.CARTONS))
    except InputError:
        return "order"  # reading it says what is wrong
    if "order" in lines or "length" not in {*lines, *cartons}:
        return "order"
    own_sku = "sku" in lines and ("name" not in cartons or lines["sku"].position != cartons["name"].position)
    return "product" if own_sku and "max_weight" not in cartons else "carton"


def _understood(path: Path, options: ReadOptions) -> Iterator[str]:
    for (own, kind), reading in options.readings.items():
        if own == str(path):
            yield from (_column(field, column, options) for field, column in reading.columns.items())
            if kind in ("order", "item") and "sku" in reading.columns and "quantity" not in reading.columns:
                yield f"{'quantity':<13} no column: each line is one unit"
            yield from _listed("not used", map(repr, reading.ignored))
            yield from _listed("passed over", (f"{reason} {count:,}" for reason, count in reading.passed.items()))


def _listed(label: str, parts: Iterable[str]) -> list[str]:
    return [f"{label:<13} {text}"] if (text := ", ".join(parts)) else []


def _column(field: str, column: Column, options: ReadOptions) -> str:
    text = f"{field:<13} {column.header!r}" + (f", number {column.part + 1}" if column.part is not None else "")
    if not units_for(field):
        return text
    if column.unit_at is not None:
        return f"{text}, in the unit that column {column.unit_at + 1} gives"
    bare = options.weight_unit if field in schemas.WEIGHTS else options.unit
    return f"{text}, in {column.unit}" if column.unit else f"{text}, in {bare} unless a cell says otherwise"


def _order(order: Order, options: ReadOptions) -> Iterator[str]:
    yield f"order {order.id}"
    yield from (f"  {item.quantity} of {_sized(item, options)}" for item in order.items[:5])
    yield from [f"  and {len(order.items) - 5:,} more"] * (len(order.items) > 5)


def _sized(thing: Item | Carton, options: ReadOptions) -> str:
    name, weight = (thing.sku, thing.weight) if isinstance(thing, Item) else (thing.name, thing.max_weight)
    text = f"{name}: {thing.length:g} × {thing.width:g} × {thing.height:g} {options.unit}"
    return f"{text}, {'up to ' * isinstance(thing, Carton)}{weight:g} {options.weight_unit}" if weight else text
