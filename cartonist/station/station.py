"""The station's parts, put together. It knows nothing of HTTP."""

from collections.abc import Callable, Mapping
from pathlib import Path

from cartonist.formats.reading.options import ReadOptions
from cartonist.solvers.running.terms import Terms
from cartonist.station.bench.bench import Bench
from cartonist.station.learning import Learner
from cartonist.station.loads.answers import Answers
from cartonist.station.loads.exports import ExportReader
from cartonist.station.loads.loading import Loading
from cartonist.station.planning.planner import Planner
from cartonist.station.planning.search import Solve
from cartonist.station.shop.files import Part, upload_from_disk
from cartonist.station.shop.versions import ShopVersions
from cartonist.station.storage.database import Database
from cartonist.station.storage.orders import Orders


class Station:
    """`options` and `terms` are the server's. `solve` packs `width` orders at a time, each of at most `most_units`."""

    def __init__(
        self,
        database: Database,
        options: ReadOptions,
        terms: Terms,
        solve: Solve,
        *,
        width: int,
        most_units: int,
        log: Callable[[str], None],
    ) -> None:
        self.database, self.options = database, options
        self.orders = Orders(database)
        self.shops = ShopVersions(database, options, terms)
        self.planner = Planner(self.orders, self.shops, solve, width, log)
        self.bench = Bench(self.orders, self.shops, self.planner)
        self.answers = Answers(database)
        self.reader = ExportReader(self.answers, options, most_units)
        self.loading = Loading(database)
        self.learner = Learner(self.orders, self.shops)

    def start(self, paths: Mapping[Part, Path | None]) -> list[str]:
        """Bring the shop up to date with the server's files. Returns a notice for each that was replaced on a page."""
        self.shops.start({part: upload_from_disk(part, path, self.options) for part, path in paths.items() if path})
        live = self.shops.current()
        self.orders.summarise_migrated(live.shop)
        notices = []
        for part, file in live.record.files.items():
            if file != live.record.started_with.get(part):
                until = f", until {paths[part]} changes" if paths.get(part) else ""
                notices.append(f"The {part} are those of {file.name}, from the page Shop{until}.")
        return notices
