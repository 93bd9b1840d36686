"""Reading the files that a command is given."""

from pathlib import Path
from typing import Any

from cartonist.cli.options import ReadingFlags, TermFlags, note_built_in
from cartonist.formats.catalogues import load_cartons
from cartonist.formats.orders.order_file import load_orders
from cartonist.formats.plausibility.jobs import warn_of_doubts
from cartonist.formats.plausibility.physics import do_weights_matter
from cartonist.formats.rates.coverage import covered_orders
from cartonist.formats.reading.report import ReadReport
from cartonist.problem import InputError, Order
from cartonist.solvers.running.terms import Terms


class JobFiles:
    """The files and terms of a job: those that flags give, and else the shop file's."""

    def __init__(
        self,
        orders: Path,
        cartons: Path | None,
        products: Path | None,
        skip_bad: bool,
        term_flags: TermFlags,
        reading_flags: ReadingFlags,
    ) -> None:
        shop = reading_flags.read_shop()
        self.orders, self.options = orders, reading_flags.options()
        self.report = ReadReport()
        self._cartons = cartons or shop.settings.path_of("cartons")
        self._products = products or shop.settings.path_of("products")
        self._skip_bad = skip_bad or shop.skips_bad
        self._term_flags = term_flags.over(shop, self.options.unit)
        self.paths = [orders, self._cartons, self._products, self._term_flags.rates, *reading_flags.shop_paths()]

    def read(self, keeps_uncovered: bool = False, **more_terms: Any) -> tuple[list[Order], Terms]:
        """The orders, and the terms with their catalogue. The faults of all the files are reported together.

        Orders that no zone of the rates covers are left out, unless they are to be kept.
        """
        options, faults, weights_matter = self.options, [], False
        try:
            catalogue = load_cartons(self._cartons, options, self.report)
            terms = self._term_flags.terms(catalogue, options, **more_terms)
            weights_matter = do_weights_matter(catalogue, terms.rates, options)
        except InputError as error:
            faults.append(str(error))
        try:
            orders = load_orders(self.orders, options, self.report, self._products, self._skip_bad, weights_matter)
        except InputError as error:
            faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        self.report.check_all_found(options.columns)
        covered = covered_orders(self.orders, orders, terms.rates)
        note_built_in(self._cartons, orders)
        warn_of_doubts(orders, catalogue, self.report, terms.rates)
        return orders if keeps_uncovered else covered, terms
