"""Read a shop's files together, and keep what was understood, what is doubted and what is wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cartonist.formats.catalogues import load_cartons
from cartonist.formats.orders.order_file import OrderFile
from cartonist.formats.plausibility.jobs import warn_of_doubts
from cartonist.formats.plausibility.physics import do_weights_matter, doubt_goods
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.doubts import Doubt
from cartonist.formats.reading.file_settings import FILE_SETTINGS
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import Reading, ReadReport
from cartonist.formats.shop.kinds import ShopFile
from cartonist.problem import Carton, InputError, Item, Order, Rates


@dataclass
class FileSurvey:
    file: ShopFile
    readings: list[Reading] = field(default_factory=list)
    """One for a table, and for JSON orders one for each kind of object."""
    entries: Sequence[Order | Item | Carton] = ()
    fault: str | None = None


@dataclass
class Survey:
    files: list[FileSurvey]
    report: ReadReport

    @property
    def doubts(self) -> list[Doubt]:
        """Those that stop come first."""
        return sorted(self.report.doubts, key=lambda doubt: not doubt.stops)

    @property
    def faults(self) -> list[str]:
        return list(dict.fromkeys(own.fault for own in self.files if own.fault))


def survey(
    files: Sequence[ShopFile],
    options: ReadOptions,
    skip_bad: bool = False,
    rates: Rates | None = None,
    skip_bad_products: bool = False,
) -> Survey:
    """Orders are read with the first product table, and judged beside the first carton table."""
    surveyor = _Surveyor(files, _with_sheets(options, files), skip_bad, rates, skip_bad or skip_bad_products)
    sequence = ["cartons", "orders", "products"]  # each needs those before it
    surveys = {file: surveyor.read(file) for file in sorted(files, key=lambda own: sequence.index(own.section))}
    return Survey([surveys[file] for file in files], surveyor.report)


def _with_sheets(options: ReadOptions, files: Sequence[ShopFile]) -> ReadOptions:
    settings = dict(options.files)
    for file in files:
        saved = settings.get(file.section) or FILE_SETTINGS[file.section](path=file.path)
        if file.sheet and not saved.sheet:
            settings[file.section] = saved.model_copy(update={"sheet": file.sheet})
    return replace(options, files=settings)


class _Surveyor:
    def __init__(
        self, files: Sequence[ShopFile], options: ReadOptions, skip_bad: bool, rates: Rates | None, skip_products: bool
    ) -> None:
        self._options, self._rates = options, rates
        self.report = ReadReport(quiet=True)
        self._skip_bad, self._skip_bad_products = skip_bad, skip_products
        self._products_path = next((file.path for file in files if file.section == "products"), None)
        self._catalogue: Sequence[Carton] | None = None
        self._order_file: OrderFile | None = None

    def read(self, file: ShopFile) -> FileSurvey:
        result = FileSurvey(file)
        try:
            read = {"cartons": self._cartons, "orders": self._orders, "products": self._products}[file.section]
            result.entries = read(file)
        except InputError as error:
            result.fault = str(error)
        readings = self.report.readings_of(file.path)
        result.readings = [reading for reading in readings if reading.schema.section == file.section]
        return result

    def _cartons(self, file: ShopFile) -> Sequence[Order | Item | Carton]:
        catalogue = load_cartons(file.path, self._options, self.report)
        self._catalogue = self._catalogue or catalogue
        return catalogue

    def _orders(self, file: ShopFile) -> Sequence[Order | Item | Carton]:
        catalogue = self._catalogue or load_cartons(None, self._options, self.report)
        self._order_file = OrderFile(file.path, self._options, self.report, self._products_path)
        orders = self._order_file.read(self._skip_bad, do_weights_matter(catalogue, self._rates, self._options))
        warn_of_doubts(orders, catalogue, self.report, self._rates)
        return orders

    def _products(self, file: ShopFile) -> Sequence[Order | Item | Carton]:
        """With orders, only the products in use are doubted. Without, all are."""
        joined = self._order_file.products if self._order_file and file.path == self._products_path else None
        items = (joined or Products(file.path, self._options, self.report)).items(self._skip_bad_products)
        if not self._order_file:
            doubt_goods(items, items, self.report, weights_matter=False)
        return items
