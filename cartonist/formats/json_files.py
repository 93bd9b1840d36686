"""JSON and JSON Lines as a stream of objects, each with the place it came from."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.cells import Marks
from cartonist.formats.headers import match_headers
from cartonist.formats.records import Reading, ReadOptions, RowError, RowReader
from cartonist.formats.schemas import Schema
from cartonist.problem.errors import InputError, shown
from cartonist.problem.notices import log


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = [key for key, _ in pairs]
        raise RowError(f"the key {shown(next(key for key in found if keys.count(key) > 1))} is given twice")
    return found


_CARTONS = re.compile(r'"cartons": ?\[[^\[\]]*\]')
_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=Decimal)


def looks_like_json(text: str) -> bool:
    """It starts as JSON does, or one of its next few lines does, after a comment or a title that is then reported."""
    return re.match(r"\s*(\{\s*[\"}']|\[\s*[\[{\]])|(.*\n){1,3}\{\"", text[:100_000]) is not None


def parse_json(text: str) -> Any:
    """Decimals keep their digits. Any fault is a `RowError`."""
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line = f"line {error.lineno}, " if "\n" in text.strip() else ""
        raise RowError(f"not valid JSON at {line}column {error.colno}: {error.msg}") from error
    except RecursionError as error:
        raise RowError("JSON is nested too deeply") from error
    except RowError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise RowError("a number has too many digits") from error


class _LineParser:
    """Most order files repeat one catalogue on every line, where it is most of the text. It is parsed once."""

    def __init__(self) -> None:
        self._text, self._cartons = "", None

    def parse(self, line: str) -> Any:
        before, same, after = line.partition(self._text) if self._text else ("", "", "")
        if same and before.count("{") == 1:
            with suppress(RowError):  # a fault is reported from the whole line, so that its column is right
                value = parse_json(f'{before}"cartons":0{after}')
                if isinstance(value, dict) and value.get("cartons") == 0:
                    return value | {"cartons": self._cartons}
        value = parse_json(line)
        if isinstance(value, dict) and (found := _CARTONS.search(line)) and line.count("{", 0, found.start()) == 1:
            self._text, self._cartons = (found[0], value["cartons"]) if "cartons" in value else ("", None)
        return value


def json_objects(text: str, path: StrPath, plural: str) -> Iterator[tuple[str, Any]]:
    """The values of a JSON Lines file, of a JSON list, or of the list under the key `plural`.

    A line that cannot be parsed comes as its `RowError`, so that the lines after it are still read.
    """
    # Not splitlines(): JSON strings may hold Unicode's other line breaks.
    lines = [
        (number, line) for number, line in enumerate(text.split("\n" if "\n" in text else "\r"), 1) if line.strip()
    ]
    whole_lines = sum(line.startswith("{") and line.rstrip().endswith("}") for _, line in lines[:20])
    if whole_lines and not text.lstrip().startswith(("[", "{\n", "{\r")) and len(lines) > 1:
        parser = _LineParser()
        for number, line in lines:
            try:
                yield f"{path}, line {number}", parser.parse(line)
            except RowError as error:
                yield f"{path}, line {number}", error
        return
    place = f"{path}, line {lines[0][0]}" if len(lines) == 1 else str(path)
    try:
        document = parse_json(text)
    except RowError as error:
        raise InputError(f"{place}: {error}") from error
    if isinstance(document, dict) and isinstance(document.get(plural), list):
        document = document[plural]
    if isinstance(document, list):
        yield from ((f"{path}, entry {number}", value) for number, value in enumerate(document, 1))
    else:
        yield place, document


class ObjectReader:
    """Reads JSON objects of one kind. Their keys are matched as a table's headers are."""

    def __init__(self, schema: Schema, options: ReadOptions) -> None:
        self.schema, self.options = schema, options
        self._readers: dict[tuple[str, ...], tuple[RowReader, list[str]]] = {}
        self.reading = Reading("", schema.kind, {}, Counter())

    def values(self, value: Any) -> dict[str, Any]:
        if isinstance(value, RowError):
            raise value
        if not isinstance(value, dict):
            raise RowError(f"expected an object with {', '.join(self.schema.required)}, not {shown(value)}")
        keys = tuple(value)
        if keys not in self._readers:
            match = match_headers(keys, self.schema, self.options.columns)
            if match.faults:
                raise RowError("; ".join(match.faults))
            required = () if self.schema.patchy else self.schema.required
            self._readers[keys] = RowReader(match.columns, required, self.options, Marks(".")), match.ignored
            self.reading.columns = match.columns | self.reading.columns
        reader, ignored = self._readers[keys]
        self.reading.ignored.update(ignored)
        return reader.values(list(value.values()))

    def tell(self, path: StrPath) -> None:
        """Say, once a file is read, which of its keys were not used."""
        reading, self.reading.where = self.reading, str(path)
        if reading.columns:
            self.options.readings[str(path), reading.kind] = reading
        if reading.ignored:
            keys = ", ".join(f"{shown(key)} {count:,} times" for key, count in reading.ignored.most_common(30))
            log.warning("%s: keys not used in %ss: %s", path, reading.kind, keys)
