"""Any sequence of loads, scans, actions, changes of the shop and restarts, against a plain model of what happened."""

import copy
import math
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import pytest
import sqlalchemy as sql
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from cartonist.station.storage.tables import events
from stations import HEADER, LocalStation

ORDERS, BENCHES = ("1", "2", "3"), ("one", "two")
SIZES = ((100, 100, 100), (110, 110, 110), (190, 120, 120), (280, 190, 190), (400, 50, 50))
CATALOGUES = (
    {"S": (120, 120, 120), "M": (200, 130, 130), "L": (300, 200, 200)},
    {"S": (120, 120, 120), "M": (240, 130, 130), "XL": (420, 200, 200)},
)
GRAMS = {"mug": 300, "vase": 500}
DIVISOR = 5000
BASKETS = [
    {sku: count for sku, count in zip(GRAMS, counts, strict=True) if count} for counts in product(range(4), repeat=2)
]
"""An empty one is a cancelled order."""


@dataclass
class Work:
    """What people have done to one order."""

    packed_by: dict | None = None
    parcels: list = field(default_factory=list)
    misfits: list = field(default_factory=list)
    left_the_plan: bool = False
    was_replanned: bool = False


def goods_of(parcel):
    return Counter({good["sku"]: good["quantity"] for good in parcel["goods"]})


def table_of(header, sides):
    return header + "".join(f"{name},{','.join(map(str, row))}\n" for name, row in sides.items())


class Warehouse(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.sizes, self.cartons, self.price = {"mug": SIZES[0], "vase": SIZES[1]}, CATALOGUES[0], 1
        self.out_of_stock = {}  # each with the step that said so
        self.loads = []  # each with its number, and the baskets before it
        self.baskets, self.dismissed = {}, {}
        self.work = {order: Work() for order in ORDERS}
        self.steps = {order: [] for order in ORDERS}  # each with its bench, and the work before it
        self.screens, self.stored_events, self.files_made = {}, [], 0
        self.files = {
            part: self.folder / name
            for part, name in (("products", "p.csv"), ("cartons", "c.csv"), ("rates", "r.yaml"))
        }
        self.files["products"].write_text(
            table_of("sku,length,width,height,weight\n", {sku: (*self.sizes[sku], GRAMS[sku]) for sku in GRAMS})
        )
        self.files["cartons"].write_text(self.carton_table())
        self.files["rates"].write_text(self.rates())
        self.station = LocalStation(self.folder / "station.db", self.files)

    def teardown(self):
        self.station.close()
        shutil.rmtree(self.folder)

    def carton_table(self):
        return table_of("name,length,width,height\n", self.cartons) + "\n" * self.files_made

    def rates(self):
        bands = {1000 * kilos: self.price * (2 + kilos) for kilos in range(1, 12)}
        return f"unit: mm\nweight_unit: g\nservices: [{{name: post, divisor: {DIVISOR}, prices: {bands}}}]\n"

    def postage(self, sides, goods):
        grams = max(math.prod(sides) / DIVISOR, sum(GRAMS[sku] * count for sku, count in goods.items()))
        return self.price * (2 + math.ceil(grams / 1000))

    # The manager

    @initialize(export=st.fixed_dictionaries(dict.fromkeys(ORDERS, st.sampled_from(BASKETS[:0:-1]))))
    def open_for_the_day(self, export):
        self.load(export)
        for bench, order in zip(BENCHES, ORDERS, strict=False):
            self.scan(bench, order)

    @rule(export=st.dictionaries(st.sampled_from(ORDERS), st.just({}) | st.sampled_from(BASKETS), min_size=1))
    def load(self, export):
        self.files_made += 1
        lines = [f"{order},{sku},{count},paid\n" for order, basket in export.items() for sku, count in basket.items()]
        lines += [f"{order},mug,1,cancelled\n" for order, basket in export.items() if not basket]
        number = self.station.load(HEADER + "".join(lines) + "\n" * self.files_made, doubtful="take")["upload"]
        self.loads.append((number, dict(self.baskets)))
        self.follow(
            self.baskets | {order: basket for order, basket in export.items() if basket or self.is_known(order)}
        )

    def is_known(self, order):
        return order in self.baskets or self.work[order].packed_by

    def follow(self, baskets):
        self.dismissed = {order: True for order in self.dismissed if baskets.get(order) == self.baskets.get(order)}
        self.baskets = baskets

    @precondition(lambda self: self.loads)
    @rule()
    def take_back(self):
        number, before = self.loads.pop()
        self.station.delete("uploads", upload=number).raise_for_status()
        self.follow(before)

    @rule(sku=st.sampled_from(list(GRAMS)), sides=st.sampled_from(SIZES))
    def correct(self, sku, sides):
        self.station.correct(sku, *sides).raise_for_status()
        self.sizes[sku] = sides

    @rule(cartons=st.sampled_from(CATALOGUES), by_restart=st.booleans())
    def replace_cartons(self, cartons, by_restart):
        self.cartons, self.files_made = cartons, self.files_made + 1
        if by_restart:
            self.files["cartons"].write_text(self.carton_table())
            self.restart()
        else:
            self.station.replace("cartons", {"c.csv": self.carton_table()}).raise_for_status()

    @rule(price=st.integers(1, 2))
    def replace_rates(self, price):
        self.price = price
        self.station.replace("rates", {"r.yaml": self.rates()}).raise_for_status()

    @precondition(lambda self: self.out_of_stock)
    @rule(data=st.data())
    def restock(self, data):
        carton = data.draw(st.sampled_from(sorted(self.out_of_stock)))
        self.station.post("restock", {"carton": carton}).raise_for_status()
        del self.out_of_stock[carton]

    @precondition(lambda self: any(work.packed_by for work in self.work.values()))
    @rule(data=st.data(), action=st.sampled_from(["reopen", "dismiss"]))
    def decide(self, data, action):
        order = data.draw(st.sampled_from([order for order in ORDERS if self.work[order].packed_by]))
        answer = self.station.try_to(action, self.station.look_up(order), "manager")
        assert answer.status_code == (200 if action == "reopen" or self.has_conflict(order) else 409)
        if answer.status_code == 200:
            work = self.begin_step(order, "manager")
            if action == "dismiss":
                self.dismissed[order] = True
            else:
                self.work[order] = Work(misfits=work.misfits, was_replanned=work.was_replanned)
                self.dismissed.pop(order, None)

    # The server

    @rule()
    def restart(self):
        self.station.close()
        self.station = LocalStation(self.folder / "station.db", self.files)

    @rule()
    def plan_in_the_background(self):
        self.station.plan()
        assert "waiting" not in self.station.figures()["states"]

    # The benches, each of which acts on whatever its screen last showed

    @rule(bench=st.sampled_from(BENCHES), order=st.sampled_from(ORDERS))
    def scan(self, bench, order):
        self.screens[bench] = self.station.scan(order, bench)
        assert self.screens[bench]["state"] != "waiting"

    def begin_step(self, order, bench):
        self.steps[order].append((bench, copy.deepcopy(self.work[order])))
        return self.work[order]

    def act(self, bench, action, place, **fields):
        """The order's work, and the parcel and its carton as they were seen, if the action was taken."""
        if not self.screens[bench].get("slip"):
            self.scan(bench, ORDERS[place % len(ORDERS)])
        view = self.screens[bench]
        open_places = [at for at, parcel in enumerate(view["parcels"]) if parcel["state"] == "open"]
        if not open_places:
            return None
        at = open_places[place % len(open_places)]
        answer = self.station.try_to(action, view, bench, parcel=at, confirmed=True, **fields)
        assert answer.status_code in (200, 409, 422)
        if answer.status_code != 422:
            self.screens[bench] = answer.json()
        if answer.status_code != 200:
            return None
        sides = view["slip"]["cartons"][at]["sides"] if view["parcels"][at]["carton"] else None
        return view["order"], self.begin_step(view["order"], bench), view["parcels"][at], sides

    @rule(bench=st.sampled_from(BENCHES), place=st.integers(0, 5), carton=st.sampled_from([None, None, None, "M"]))
    def pack(self, bench, place, carton):
        if taken := self.act(bench, "parcel_packed", place, carton=carton):
            order, work, parcel, sides = taken
            is_other = carton not in (None, parcel["carton"])
            sides = self.cartons[carton] if is_other else sides
            work.packed_by, work.left_the_plan = work.packed_by or self.baskets[order], work.left_the_plan or is_other
            facts = {"carton": carton or parcel["carton"], "sides": sides, "goods": goods_of(parcel)}
            work.parcels.append(facts | {"number": parcel["number"], "postage": self.postage(sides, facts["goods"])})

    @rule(bench=st.sampled_from(BENCHES), place=st.integers(0, 5))
    def pack_as_planned(self, bench, place):
        self.pack(bench, place, None)

    @rule(bench=st.sampled_from(BENCHES), place=st.integers(0, 5))
    def not_needed(self, bench, place):
        if taken := self.act(bench, "not_needed", place):
            _, work, parcel, _ = taken
            last, work.left_the_plan = work.parcels[-1], True
            last["goods"] += goods_of(parcel)
            last["postage"] = self.postage(last["sides"], last["goods"])

    @rule(bench=st.sampled_from(BENCHES), place=st.integers(0, 5))
    def misfit(self, bench, place):
        if taken := self.act(bench, "misfit", place):
            _, work, parcel, sides = taken
            work.misfits.append((sides, goods_of(parcel)))
            work.was_replanned = True

    @rule(bench=st.sampled_from(BENCHES), place=st.integers(0, 5))
    def run_out(self, bench, place):
        if taken := self.act(bench, "out_of_stock", place):
            order, work, parcel, _ = taken
            self.out_of_stock.setdefault(parcel["carton"], self.steps[order][-1])
            work.was_replanned = True

    @rule(bench=st.sampled_from(BENCHES))
    def undo(self, bench):
        order = self.screens[bench]["order"]
        answer, steps = self.station.try_to("undo", self.screens[bench], bench), self.steps[order]
        if answer.status_code == 422:
            assert not steps or steps[-1][0] != bench
            return
        self.screens[bench] = answer.json()
        if answer.status_code == 200:
            step = steps.pop()
            assert step[0] == bench
            self.work[order] = step[1]
            self.out_of_stock = {carton: said for carton, said in self.out_of_stock.items() if said is not step}

    # What must hold

    def is_complete(self, order):
        work = self.work[order]
        return work.packed_by and sum((parcel["goods"] for parcel in work.parcels), Counter()) == work.packed_by

    def has_conflict(self, order):
        packed_by = self.work[order].packed_by
        return packed_by and self.baskets.get(order) != packed_by and order not in self.dismissed

    @invariant()
    def all_holds(self):
        views, figures = {order: self.station.look_up(order) for order in ORDERS}, self.station.figures()
        for order, view in views.items():
            self.check_units(order, view, figures)
            if view["state"] == "planned":
                self.check_plan(order, view)
        self.check_figures(views, figures)
        self.check_events()

    def check_units(self, order, view, figures):
        """Every unit ships once, or is shown as open."""
        work = self.work[order]
        wanted = work.packed_by or self.baskets.get(order)
        if self.is_complete(order):
            assert view["state"] == "packed"
        elif self.has_conflict(order) or not wanted:
            assert view["state"] == "blocked"
        else:
            assert view["state"] in ("waiting", "planned")
        if view["state"] == "planned":
            still_open = (goods_of(parcel) for parcel in view["parcels"] if parcel["state"] == "open")
            assert sum([*still_open, *(parcel["goods"] for parcel in work.parcels)], Counter()) == wanted
        needs_a_look = self.has_conflict(order) or (work.packed_by and not self.is_complete(order))
        assert any(notice["order"] == order for notice in figures["notices"]) == bool(needs_a_look)

    def check_plan(self, order, view):
        """No open plan has failed before, or contradicts the shop."""
        skus, postage = [sku for sku, _, _ in view["slip"]["goods"]], 0
        for parcel, carton in zip(view["parcels"], view["slip"]["cartons"], strict=False):
            if parcel["state"] != "open":
                continue
            assert tuple(carton["sides"]) == self.cartons[carton["name"]] and carton["name"] not in self.out_of_stock
            assert all(sorted(unit[4:]) == sorted(self.sizes[skus[unit[0]]]) for unit in carton["units"])
            assert not any(
                carton["sides"] == sides and goods_of(parcel) >= goods for sides, goods in self.work[order].misfits
            )
            postage += self.postage(carton["sides"], goods_of(parcel))
        if not self.steps[order]:
            best = self.station.pack(order, *self.baskets[order].items())
            assert postage == pytest.approx(best["cost"]) and bool(best["unpacked"]) == bool(view["slip"]["unpacked"])

    def check_figures(self, views, figures):
        """They equal a plain recount, and so do the label rows."""
        packed = {order: self.work[order] for order in ORDERS if self.is_complete(order)}
        followed = [not (work.left_the_plan or work.was_replanned) for work in packed.values()]
        parcels = [(order, parcel) for order, work in packed.items() for parcel in work.parcels]
        assert figures["packed"] == len(packed) and figures["out_of_stock"] == sorted(self.out_of_stock)
        assert figures["followed"] == (pytest.approx(sum(followed) / len(followed)) if packed else None)
        assert (figures["postage"] or 0) == sum(parcel["postage"] for _, parcel in parcels)
        misfits = Counter(sku for work in self.work.values() for _, goods in work.misfits for sku in goods)
        assert {row["sku"]: row["misfits"] for row in figures["misfits"]} == misfits
        rows = {
            row["reference"]: (
                row["carton"],
                {part.split(" x ")[1]: int(part.split(" x ")[0]) for part in row["contents"].split("; ")},
            )
            for row in self.station.rows("parcels.csv")
        }
        assert rows == {f"{order}-{parcel['number']}": (parcel["carton"], parcel["goods"]) for order, parcel in parcels}
        assert figures["states"].get("waiting", 0) >= sum(view["state"] == "waiting" for view in views.values())

    def check_events(self):
        """None is ever rewritten."""
        stored = set(self.station.station.database.rows(sql.select(events)))
        assert stored >= set(self.stored_events)
        self.stored_events = stored


class TestWarehouse(Warehouse.TestCase):
    settings = settings(max_examples=25, stateful_step_count=40, suppress_health_check=list(HealthCheck))


@pytest.mark.slow
class TestWarehouseAtLength(Warehouse.TestCase):
    settings = settings(max_examples=400, stateful_step_count=60, suppress_health_check=list(HealthCheck))
