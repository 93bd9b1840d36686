"""The manager's answers to doubts about exports. Each belongs to one layout of file."""

import json
import time
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sql
from pydantic import BaseModel, ConfigDict, Field

from cartonist.formats.shop.settings import ShopFiles
from cartonist.problem.errors import FieldError, InputError, listed
from cartonist.settings.checked import validated
from cartonist.station.findings import is_answerable
from cartonist.station.rules.files import FileLayout
from cartonist.station.rules.shop import Shop
from cartonist.station.storage.database import Database
from cartonist.station.storage.tables import answers, json_text

Settings = Mapping[str, Mapping[str, Any]]

ANSWERABLE = {
    "orders": (
        *("columns", "unit", "weight_unit", "decimal", "sheet"),
        *("confirmed", "skip_statuses", "statuses", "not_goods"),
    ),
    "products": ("columns", "confirmed"),
}
"""The other keys would change the shop's products or cartons, or name a file."""
FILES_REMEMBERED = 100


class FileFacts(BaseModel):
    """What tells the answers of one file from those of another. The preview gives it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    digest: str = Field(max_length=64)
    is_json: bool
    headers: tuple[str, ...] = Field(max_length=20_000)

    @property
    def layout(self) -> FileLayout:
        return FileLayout(self.is_json, self.headers)


class SavedAnswer(NamedTuple):
    """A sheet is chosen for one file, which its `digest` names. Any other answer holds for files with these `headers`.

    One with neither was given before its file was seen. It takes the layout of the next file that is loaded.
    """

    settings: Settings
    is_json: bool
    headers: list[str] | None = None
    digest: str | None = None

    def holds_for(self, file: FileFacts) -> bool:
        if self.digest is not None:
            return self.digest == file.digest
        if self.headers is None or self.is_json != file.is_json:
            return self.is_json == file.is_json
        if self.is_json:  # JSON leaves out the keys that an order has no use for
            return bool(file.headers) and file.layout.is_like(FileLayout(True, tuple(self.headers)))
        return set(self.headers) == set(file.headers)

    def bound_to(self, file: FileFacts) -> "SavedAnswer":
        if "sheet" in self.settings.get("orders", ()):
            return self._replace(is_json=file.is_json, digest=file.digest)
        return self._replace(is_json=file.is_json, headers=list(file.headers) or None)

    @property
    def subjects(self) -> set[tuple]:
        """What it settles. A later answer about the same takes its place."""
        return {
            (section, key, *([part] if isinstance(value, list | dict) else []))
            for section, changes in self.settings.items()
            for key, value in changes.items()
            for part in (value if isinstance(value, list | dict) else [None])
        }


class Answers:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._previewed: OrderedDict[str, FileFacts] = OrderedDict()

    def all(self) -> dict[int, SavedAnswer]:
        rows = self._database.rows(sql.select(answers).order_by(answers.c.number))
        return {row.number: SavedAnswer(**json.loads(row.fields)) for row in rows}

    def about(self, file: FileFacts) -> dict[int, SavedAnswer]:
        return {number: answer for number, answer in self.all().items() if answer.holds_for(file)}

    def note_preview(self, name: str, file: FileFacts) -> None:
        """So that an answer which names only the file finds its layout."""
        self._previewed.pop(name, None)
        self._previewed[name] = file
        if len(self._previewed) > FILES_REMEMBERED:
            self._previewed.popitem(last=False)

    def add(self, settings: Settings, name: str, is_json: bool, file: FileFacts | None) -> None:
        if not is_answerable(settings, ANSWERABLE):
            raise InputError("that is no answer that the station takes")
        validated(ShopFiles, settings, "the answer")
        file = file or self._previewed.get(name)
        for part in _sheet_apart(settings):
            new = SavedAnswer(part, is_json).bound_to(file) if file else SavedAnswer(part, is_json)
            alike = [
                number
                for number, old in self.all().items()
                if old._replace(settings=new.settings) == new and old.subjects <= new.subjects
            ]
            with self._database.writing() as connection:
                connection.execute(answers.delete().where(answers.c.number.in_(alike)))
                connection.execute(answers.insert().values(time=time.time(), fields=json_text(new._asdict())))

    def remove(self, number: int) -> None:
        with self._database.writing() as connection:
            if not connection.execute(answers.delete().where(answers.c.number == number)).rowcount:
                raise FieldError("answer", "is none of the station's; it may have been removed already")

    def remove_all(self, is_json: bool) -> None:
        numbers = [number for number, answer in self.all().items() if answer.is_json == is_json]
        with self._database.writing() as connection:
            for number in numbers:
                connection.execute(answers.delete().where(answers.c.number == number))


def bind_answers(connection: sql.Connection, used: Mapping[int, SavedAnswer], file: FileFacts) -> None:
    """Give this file's layout to the answers that had none."""
    for number, answer in used.items():
        if answer.headers is None and answer.digest is None:
            fields = json_text(answer.bound_to(file)._asdict())
            connection.execute(answers.update().where(answers.c.number == number).values(fields=fields))


def _sheet_apart(settings: Settings) -> list[Settings]:
    """A sheet holds for another set of files than the rest."""
    orders = dict(settings.get("orders", {}))
    sheet = [{"orders": {"sheet": orders.pop("sheet")}}] if "sheet" in orders else []
    rest = {section: changes for section, changes in {**settings, "orders": orders}.items() if changes}
    return [*sheet, *filter(None, [rest])]


def answer_record(number: int, answer: SavedAnswer, shop: Shop) -> dict[str, Any]:
    words = list(_in_words(answer.settings))
    if goods := [sku for sku in answer.settings.get("orders", {}).get("not_goods", ()) if shop.products.find(sku)]:
        words.append(f"this no longer holds for {listed(goods)}, which has become a product")
    if answer.digest is not None:
        scope = "one workbook"
    elif answer.headers is None:
        scope = "the next file that is loaded, and later ones like it"
    else:
        scope = f"files with {', '.join(answer.headers)}"
    return {
        "answer": number,
        "text": "; ".join(words),
        "holds_for": scope,
        "settings": answer.settings,
    }


def _in_words(settings: Settings) -> Iterator[str]:
    for section, changes in settings.items():
        where = " of the product table" if section == "products" else ""
        for key, value in changes.items():
            if key == "columns":
                for field, header in value.items():
                    if header:
                        yield f"the column {header!r}{where} is the {field}"
                    elif field == "quantity":
                        yield "no column is the quantity, so each line is one unit"
                    else:
                        yield f"no column{where} is the {field}"
            elif key == "statuses":
                yield from (f"the status {status!r} means {meaning}" for status, meaning in value.items())
            else:
                yield from (_WORDS[key].format(one) for one in (value if isinstance(value, list) else [value]))


_WORDS = {
    "unit": "bare lengths are in {}",
    "weight_unit": "bare weights are in {}",
    "decimal": "the decimal mark is {!r}",
    "sheet": "the orders are on the sheet {!r}",
    "confirmed": "{!r} is right as it is read",
    "skip_statuses": "lines with the status {!r} are not packed",
    "not_goods": "{!r} is a fee or the like, and is not packed",
}
