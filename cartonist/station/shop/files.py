"""The shop's files as the database keeps them, and what is read from them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from cartonist.disk.files import read_bytes, with_home
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.products.product_table import Products
from cartonist.formats.rates.rates_file import RatesFile, read_rates_file
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shop.settings import ShopFiles
from cartonist.problem.order import Catalogue
from cartonist.settings.checked import validated
from cartonist.settings.yaml_files import read_yaml
from cartonist.station.findings import safe_name
from cartonist.station.storage.tables import digest_of

Part = Literal["products", "cartons", "rates"]


class StoredFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    digests: dict[str, str]
    """Of its own content and, for rates, of the cards and the chart, each under the path that it is given by."""
    settings: dict[str, Any] = {}
    """How it is read, as in a section of a shop file."""


class Upload(NamedTuple):
    """A stored file with its contents, by their paths."""

    file: StoredFile
    contents: Mapping[str, bytes]

    @classmethod
    def of(cls, name: str, contents: Mapping[str, bytes], settings: Mapping[str, Any]) -> "Upload":
        digests = {path: digest_of(content) for path, content in contents.items()}
        return cls(StoredFile(name=name, digests=digests, settings=dict(settings)), contents)


def upload_from_disk(part: Part, path: Path, options: ReadOptions) -> Upload:
    """A file that the server was started with. It has been read without a fault."""
    name = safe_name(path.name)
    contents = {name: read_bytes(path)}
    for linked in linked_paths(path) if part == "rates" else ():
        beside = path.parent / with_home(linked)
        contents[linked] = read_bytes(beside if beside.exists() else linked)
    return Upload.of(name, contents, options.saved_settings(part, path))


def linked_paths(rates: Path | str) -> list[str]:
    """The rate cards and the zone chart that a rates file names, as it writes them."""
    data = read_yaml(rates)
    services, chart = data.get("services"), data.get("zone_chart")
    paths = (
        [service.get("prices") for service in services if isinstance(service, dict)] if type(services) is list else []
    )
    paths.append(chart.get("path") if isinstance(chart, dict) else chart)
    return list(dict.fromkeys(path for path in paths if isinstance(path, str) and path.strip()))


def in_memory(upload: Upload) -> dict[str, bytes]:
    """Its contents under the paths that a reader will ask for."""
    return {str(with_home(path)): content for path, content in upload.contents.items()}


# Each of these needs the file to be `in_memory`.


def products_of(file: StoredFile, options: ReadOptions, report: ReadReport) -> Products:
    return Products(file.name, options_for("products", file, options), report)


def cartons_of(file: StoredFile, options: ReadOptions, report: ReadReport) -> Catalogue:
    return load_cartons(file.name, options_for("cartons", file, options), report)


def rates_of(file: StoredFile, options: ReadOptions) -> RatesFile:
    return read_rates_file(file.name, options.unit, options.weight_unit)


def options_for(part: Part, file: StoredFile, options: ReadOptions) -> ReadOptions:
    return replace(options, files=validated(ShopFiles, {part: file.settings}, file.name).files())
