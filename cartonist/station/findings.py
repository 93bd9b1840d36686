"""What reading a file brought to light, in the form in which a page shows it."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cartonist.disk.files import reading_from_memory
from cartonist.formats.reading.doubts import Doubt
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.shop.inspection import file_lines
from cartonist.formats.shop.survey import FileSurvey
from cartonist.problem import InputError
from cartonist.problem.errors import printable
from cartonist.problem.notices import keeping_warnings

MOST_SHOWN = 20
LONGEST_MESSAGE = 1000
LONGEST_NAME = 60
_ADVICE_FOR_A_TERMINAL = re.compile(r"\n`cartonist init .*")


@dataclass
class Findings:
    """With a `fault`, the file cannot be used."""

    report: ReadReport = field(default_factory=lambda: ReadReport(quiet=True))
    warnings: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    fault: str | None = None

    @contextmanager
    def reading(self, files: Mapping[str, bytes]) -> Iterator[None]:
        """The block reads these files, which stay in memory. Its warnings and its error become findings."""

        def keep(warning: str) -> None:
            self.warnings.append(for_page(warning))

        try:
            # Warnings quote the file, so they stay out of the server's log.
            with keeping_warnings(keep, is_logged=lambda _: False), reading_from_memory(files):
                yield
        except InputError as error:
            self.fault = for_page(str(error))

    def describe(self, survey: FileSurvey, options: ReadOptions) -> None:
        sheets = dict.fromkeys(reading.where for reading in survey.readings if reading.where != str(survey.file.path))
        self.understood = [*(f"  {'from':<13} {where}" for where in sheets), *list(file_lines(survey, options))[1:-1]]

    def summary(self, answerable: Mapping[str, Collection[str]]) -> dict[str, Any]:
        """Only the answers that set none but these keys of each section are offered."""
        doubts = sorted(self.report.doubts, key=lambda doubt: not doubt.stops)
        return {
            "warnings": self.warnings[:MOST_SHOWN],
            "understood": self.understood,
            "fault": self.fault,
            "doubts": [_doubt_record(doubt, answerable) for doubt in doubts[:MOST_SHOWN]],
        }


def _doubt_record(doubt: Doubt, answerable: Mapping[str, Collection[str]]) -> dict[str, Any]:
    answers = [vars(answer) for answer in doubt.answers if is_answerable(answer.settings, answerable)]
    record = {"cause": for_page(doubt.cause), "remedy": doubt.remedy, "stops": doubt.stops, "answers": answers}
    is_about_a_sku = any("not_goods" in answer.settings.get("orders", ()) for answer in doubt.answers)
    return record | {"unknown_sku": doubt.subject} if is_about_a_sku else record


def is_answerable(settings: Mapping[str, Mapping[str, Any]], answerable: Mapping[str, Collection[str]]) -> bool:
    return all(key in answerable.get(section, ()) for section, changes in settings.items() for key in changes)


def for_page(message: str) -> str:
    """A message for a page: short, printable, and without the server's folder."""
    if (folder := Path.cwd()).name:
        message = message.replace(f"{folder}/", "")
    message = _ADVICE_FOR_A_TERMINAL.sub("", message)
    return "\n".join(map(printable, message[:LONGEST_MESSAGE].splitlines()))


def safe_name(name: str) -> str:
    """A file name that leads nowhere else. Its end is kept, since the suffix says what the file is."""
    return re.sub(r"[^\w ().-]", "_", name)[-LONGEST_NAME:].strip(". ") or "orders"
