"""The changes that are made to the shop while the station runs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from cartonist.formats.catalogues import carton_record
from cartonist.formats.orders.writing import item_record
from cartonist.formats.plausibility.jobs import warn_of_doubts
from cartonist.formats.plausibility.physics import POSSIBLE_DENSITY, density_factor, do_weights_matter, doubt_goods
from cartonist.formats.rates.summary import rates_lines
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.shop.draft import merged
from cartonist.formats.shop.kinds import ShopFile
from cartonist.formats.shop.survey import FileSurvey
from cartonist.problem import Item, Order
from cartonist.problem.carriers import Service
from cartonist.problem.errors import FieldError, listed, shown, suggestion
from cartonist.problem.packaging_kinds import SIDES
from cartonist.service.schemas import Name, Side, Weight
from cartonist.station.findings import Findings, for_page, is_answerable, safe_name
from cartonist.station.rules.actions import UnconfirmedError
from cartonist.station.rules.shop import Shop
from cartonist.station.shop import files
from cartonist.station.shop.files import Part, Upload
from cartonist.station.shop.versions import Draft, LiveShop, ShopVersions

_HOW_A_TABLE_IS_READ = ("columns", "unit", "weight_unit", "decimal", "sheet", "confirmed")
_OF_ONE_FILE = ("sheet", "encoding")
"""What a shop file says of these does not hold for the table that takes the place of its own."""
MOST_VOLUME_RATIO = 15
"""Inches for centimetres, the least slip of the unit, change a volume 16 times."""
RATES_SUFFIXES = (".yaml", ".yml")


class Correction(BaseModel):
    """What is left out stays as it is. The three sides go together."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    sku: Name
    length: Side | None = None
    width: Side | None = None
    height: Side | None = None
    weight: Weight | None = None
    upright: bool | None = None
    fragile: bool | None = None


def corrected(
    versions: ShopVersions, live: LiveShop, corrections: Sequence[Correction], is_confirmed: bool
) -> Draft | None:
    known, skus = dict(live.record.corrections), []
    for at, correction in enumerate(corrections):
        fields = correction.model_dump(exclude_none=True, exclude={"sku"})
        sku = live.shop.corrections.spelling_of(correction.sku) or correction.sku
        sku = live.products.sku_for(sku) if live.products else sku
        missing = [side for side in SIDES if side not in fields]
        is_new = live.table is not None and sku not in live.shop.products
        if missing and (is_new or len(missing) < len(SIDES) or not fields):
            cause = (
                f", since {shown(sku)} has no size yet" if is_new else "; give all three sides, or a weight or a rule"
            )
            raise FieldError(f"products.{at}.{missing[0]}", f"is required{cause}")
        known[sku] = known.get(sku, {}) | fields
        skus.append(sku)
    if known == live.record.corrections:
        return None
    draft = versions.draft(live, live.record.changed(corrections=known), f"Corrected: {listed(skus)}.")
    for at, sku in enumerate(() if is_confirmed else skus):
        if doubt := _why_unlikely(live.shop.products.get(sku), draft.new.shop.products.get(sku), versions.options):
            raise UnconfirmedError(f"products.{at}.sku", f"{shown(sku)} {doubt}; are the units right?")
    return draft


def _why_unlikely(old: Item | None, new: Item | None, options: ReadOptions) -> str | None:
    if not new or new.loose:
        return None
    density = density_factor(options) * new.weight / new.volume
    if new.weight and not POSSIBLE_DENSITY.holds(density):
        return "would be denser than lead" if density > POSSIBLE_DENSITY.high else "would be lighter than air"
    if old and not old.loose and max(new.volume / old.volume, old.volume / new.volume) > MOST_VOLUME_RATIO:
        return f"would have {new.volume / old.volume:,.4g} times its present volume"
    return None


def uncorrected(versions: ShopVersions, live: LiveShop, sku: str) -> Draft:
    if (spelling := live.shop.corrections.spelling_of(sku)) is None:
        raise FieldError("sku", f"{shown(sku)} has no correction")
    others = {name: fields for name, fields in live.record.corrections.items() if name != spelling}
    return versions.draft(
        live, live.record.changed(corrections=others), f"The correction of {shown(spelling)} was removed."
    )


def ran_out(versions: ShopVersions, live: LiveShop, carton: str, bench: str) -> Draft:
    out_of_stock = live.record.out_of_stock | {carton: live.shop.version + 1}
    return versions.draft(live, live.record.changed(out_of_stock=out_of_stock), f"{bench} ran out of {carton}.")


def restocked(versions: ShopVersions, live: LiveShop, carton: str) -> Draft | None:
    if carton not in live.record.out_of_stock:
        return None
    others = {name: since for name, since in live.record.out_of_stock.items() if name != carton}
    return versions.draft(live, live.record.changed(out_of_stock=others), f"{carton} is back in stock.")


class Replacement(NamedTuple):
    """Without a `draft`, the findings have a fault."""

    part: Part
    findings: Findings
    draft: Draft | None

    def summary(self) -> dict[str, Any]:
        changes = list(_changes(self.part, self.draft.old.shop, self.draft.new.shop)) if self.draft else []
        return self.findings.summary({self.part: _HOW_A_TABLE_IS_READ}) | {"changes": changes}


def replaced(
    versions: ShopVersions, live: LiveShop, part: Part, sent: Mapping[str, bytes], answers: Mapping[str, Any]
) -> Replacement:
    """`sent` has the new files by their names, and `answers` the settings that settle the doubts about them."""
    if not is_answerable(answers, {part: _HOW_A_TABLE_IS_READ} if part != "rates" else {}):
        raise FieldError("settings", f"has no answer that the station takes about {part}")
    upload = _rates_upload(versions, live, sent) if part == "rates" else _table_upload(live, part, sent, answers)
    findings = Findings()
    with findings.reading(files.in_memory(upload)):
        _examine(versions, live, part, upload, findings)
    if findings.fault:
        return Replacement(part, findings, None)
    record = live.record.changed(files=live.record.files | {part: upload.file})
    draft = versions.draft(
        live, record, f"The {part} were replaced from {' and '.join(map(safe_name, sent))}.", [upload]
    )
    with findings.reading({}):
        _warn_of_mismatches(draft, findings)
    return Replacement(part, findings, None if findings.fault else draft)


def _table_upload(live: LiveShop, part: Part, sent: Mapping[str, bytes], answers: Mapping[str, Any]) -> Upload:
    """It is read as the shop file says. Answers hold for this one file."""
    if len(sent) != 1:
        raise FieldError("files", f"must be one table of {part}, and not {len(sent)} files")
    ((name, content),) = sent.items()
    first = live.record.started_with.get(part)
    settings = {key: value for key, value in first.settings.items() if key not in _OF_ONE_FILE} if first else {}
    return Upload.of(safe_name(name), {safe_name(name): content}, merged({part: settings}, answers)[part])


def _rates_upload(versions: ShopVersions, live: LiveShop, sent: Mapping[str, bytes]) -> Upload:
    """The rates file, its cards and its chart. Whichever of them is not sent stays as it is."""
    present = live.record.files.get("rates")
    kept = versions.upload_of(present).contents if present else {}
    mains = [name for name in sent if Path(name).suffix.lower() in RATES_SUFFIXES]
    if len(mains) == 1:
        name, content = safe_name(mains[0]), sent[mains[0]]
    elif present and not mains:
        name, content = present.name, kept[present.name]
    else:
        raise FieldError("files", "must have one rates file, whose name ends in .yaml, with the cards that it names")
    linked, findings = [], Findings()
    with findings.reading({name: content}):  # a fault in it is found again when it is read whole
        linked = files.linked_paths(name)
    new = {_base_name(path): table for path, table in sent.items() if path not in mains}
    names = list(map(_base_name, linked))
    if (unused := [table for table in new if table not in names]) and not findings.fault:
        raise FieldError("files", f"{name} does not name {listed(unused)}; {suggestion(unused[0], names)}")
    kept_by_name = {_base_name(path): table for path, table in kept.items()}
    found = {
        path: new.get(base, kept.get(path, kept_by_name.get(base))) for path, base in zip(linked, names, strict=True)
    }
    return Upload.of(name, {name: content} | {path: table for path, table in found.items() if table is not None}, {})


def _base_name(path: str) -> str:
    return PureWindowsPath(path).name  # it knows both kinds of slash


def _examine(versions: ShopVersions, live: LiveShop, part: Part, upload: Upload, findings: Findings) -> None:
    """Read the file as the server does when it starts, with all its doubts."""
    file, options, report, terms = upload.file, versions.options, findings.report, live.shop.terms
    if part == "rates":
        rates = files.rates_of(file, options)
        rates.warn()
        findings.understood = [for_page(line) for line in rates_lines(rates)][1:]
        return
    survey = FileSurvey(ShopFile(Path(file.name), part, None))
    try:
        if part == "cartons":
            survey.entries = files.cartons_of(file, options, report)
        else:
            products = files.products_of(file, options, report)
            products.warn_of_faults()
            survey.entries = items = products.items(skip_bad=True)
            doubt_goods(items, items, report, do_weights_matter(terms.cartons or (), terms.rates, options))
    finally:
        survey.readings = report.readings_of(file.name)
        findings.describe(survey, files.options_for(part, file, options))


def _warn_of_mismatches(draft: Draft, findings: Findings) -> None:
    old, new = draft.old.shop, draft.new.shop
    rates = new.terms.rates
    zone = min(rates.zones, default=None) if rates else None
    if goods := [Order(item.sku, [item], zone=zone) for item in new.products.values()]:
        warn_of_doubts(goods, new.terms.cartons or (), findings.report, rates)
    if rates and rates.zone_map.areas and not (old.terms.rates and old.terms.rates.zone_map == rates.zone_map):
        cause = "The zones of addresses differ from the present ones, and the station keeps no addresses"
        findings.warnings.append(f"{cause}. Load the open orders again, or they keep the zones that they have.")
    if overruled := [sku for sku, fields in old.corrections.items() if new.corrections.get(sku) != fields]:
        findings.warnings.append(f"This table says something new of {listed(overruled)}, and wins over the correction.")


def _changes(part: Part, old: Shop, new: Shop) -> Iterator[dict[str, str]]:
    before, after = _entries(part, old), _entries(part, new)
    for name in before | after:
        if name not in before or name not in after:
            yield {"name": name, "change": "is removed" if name in before else "is added"}
        elif before[name] != after[name]:
            yield {"name": name, "change": _difference(before[name], after[name])}


def _entries(part: Part, shop: Shop) -> dict[str, Any]:
    if part == "products":
        return {sku: item_record(item) for sku, item in shop.products.items()}
    if part == "cartons":
        return {carton.name: carton_record(carton) for carton in shop.terms.cartons or ()}
    if not (rates := shop.terms.rates):
        return {}
    entries: dict[str, Any] = {service.name: service for service in rates.services}
    entries["the units of all services"] = {"unit": rates.unit, "weight_unit": rates.weight_unit}
    return entries | ({"the zones of addresses": rates.zone_map} if rates.zone_map.areas else {})


def _difference(old: Any, new: Any) -> str:
    if not isinstance(old, dict):
        return "has other prices or limits" if isinstance(old, Service) else "are changed"
    names = [name for name in old | new if old.get(name) != new.get(name)]
    return ", ".join(f"{name} from {old.get(name, 'none')} to {new.get(name, 'none')}" for name in names)
