"""A product table written again, with some sizes and weights corrected."""

from collections.abc import Mapping
from typing import Any

from cartonist.formats.columns.choice import match_headers
from cartonist.formats.columns.headers import known_as
from cartonist.formats.fields.schemas import ITEM_RULES, PRODUCTS
from cartonist.formats.fields.vocabulary import UNIT_NAMES
from cartonist.formats.files.cells import text_of
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.column_names import ColumnNames
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.tables.table import Table
from cartonist.formats.tables.writing import table_text
from cartonist.problem import Item
from cartonist.problem.packaging_kinds import SIDES

MEASURES = (*SIDES, "weight", "max_load", "nest_height")
FORMER = "former "
"""It goes before the header of a second set of sizes, which could otherwise win over the corrected one."""


def corrected_table(products: Products, corrected: Mapping[str, Item], options: ReadOptions) -> str:
    """CSV with the SKU and the measures first, in the output's units, and then the other columns as they were.

    Corrected products that the table lacks come last.
    """
    items, table = {item.sku: item for item in products.sound_items()} | dict(corrected), products.table
    given = {name for record in products.records for name in record.values}
    if any(item.weight for item in corrected.values()):
        given.add("weight")
    names = ["sku", *(name for name in MEASURES if name in SIDES or name in given)]
    if not table:  # JSON objects that differ in their keys
        names += [
            name for name in (*ITEM_RULES, "value", "title", "ships", "virtual", "kind") if name in given - {*names}
        ]
    others = _without_units(table, names, _other_columns(table)) if table else {}

    rows: list[list[Any]] = []
    for index, record in enumerate(products.records):
        values, cells = dict(record.values), table.rows[index][1] if table else []
        if (item := items.get(str(values.get("sku")))) and not item.loose:
            values |= {name: getattr(item, name) for name in MEASURES if getattr(item, name) or name in values}
        for name in names if table and record.fault else ():  # a bad cell is kept, for its owner to mend
            if name not in values and table and (column := table.match.columns.get(name)):
                values[name] = _cell(cells, column.position)
        rows.append([*map(values.get, names), *(_cell(cells, position) for position in others)])
    listed = {str(record.values.get("sku")) for record in products.records}
    for item in (item for sku, item in corrected.items() if sku not in listed):
        rows.append([*(getattr(item, name, None) or None for name in names), *[None] * len(others)])
    return table_text(names, others.values(), rows, options, PRODUCTS)


def _cell(cells: list[Any], position: int) -> Any:
    cell = cells[position] if position < len(cells) else None
    return cell if isinstance(cell, str | int | None) else text_of(cell)


def _other_columns(table: Table) -> dict[int, str]:
    """By position, the header of each column that is not rewritten."""
    match = table.match
    dropped = {column.position for name, column in match.columns.items() if name in ("sku", *MEASURES)}
    rivals = {claim.column.position for name in ("sku", *MEASURES) for claim in match.claims.get(name, ())}
    rivals |= {own.position for own in match.unused if known_as(own.text, "", PRODUCTS)[0] in (*MEASURES, "size")}
    return {
        position: FORMER * (position in rivals) + text_of(header)
        for position, header in enumerate(table.header.cells)
        if position not in dropped
    }


def _without_units(table: Table, names: list[str], others: dict[int, str]) -> dict[int, str]:
    """Less the columns of units, which would be taken to speak of the converted measures."""
    match, positions = match_headers([*names, *others.values()], PRODUCTS, ColumnNames()), list(others)
    for column in match.columns.values():
        if column.unit_at is not None:
            position = positions[column.unit_at - len(names)]
            has_units = any(text_of(cell).strip(" .").casefold() in UNIT_NAMES for cell in table.cells(position))
            if has_units or not column.shares_unit:
                return _without_units(table, names, {own: others[own] for own in others if own != position})
    return others
