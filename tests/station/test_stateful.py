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
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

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
benches, places = st.sampled_from(BENCHES), st.integers(0, 5)
taken_actions = Counter()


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
        self.follow(self.baskets | export)

    @precondition(lambda self: any(work.packed_by for work in self.work.values()))
    @rule(basket=st.sampled_from(BASKETS))
    def change_the_started_orders(self, basket):
        self.load({order: basket for order in ORDERS if self.work[order].packed_by})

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
        self.station.correct(sku, *sides, confirmed=True).raise_for_status()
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
    @rule(place=places)
    def restock(self, place):
        carton = sorted(self.out_of_stock)[place % len(self.out_of_stock)]
        taken_actions["restock"] += 1
        self.station.post("restock", {"carton": carton}).raise_for_status()
        del self.out_of_stock[carton]

    @precondition(lambda self: any(work.packed_by for work in self.work.values()))
    @rule(place=places)
    def reopen(self, place):
        self.decide(place, "reopen")

    @precondition(lambda self: any(map(self.has_conflict, ORDERS)))
    @rule(place=places)
    def dismiss(self, place):
        self.decide(place, "dismiss")

    @precondition(lambda self: any(map(self.has_conflict, ORDERS)))
    @rule(action=st.sampled_from(["add_difference", "add_all"]))
    def have_the_rest_packed(self, action):
        order = next(filter(self.has_conflict, ORDERS))
        packed = sum((parcel["goods"] for parcel in self.work[order].parcels), Counter())
        listed = Counter(self.baskets.get(order, {}))
        further = listed - packed if action == "add_difference" else listed
        is_offered = further and (action == "add_difference" or further != listed - packed)
        answer = self.station.try_to(action, self.station.look_up(order), "manager")
        assert answer.status_code == (200 if is_offered else 409)
        if is_offered:
            self.begin_step(order, "manager", "extend").packed_by = dict(packed + further)
            self.dismissed[order] = True

    def decide(self, place, action):
        started = [order for order in ORDERS if self.work[order].packed_by]
        started = list(filter(self.has_conflict, started)) or started
        order = started[place % len(started)]
        answer = self.station.try_to(action, self.station.look_up(order), "manager")
        assert answer.status_code == (200 if action == "reopen" or self.has_conflict(order) else 409)
        if answer.status_code == 200:
            work = self.begin_step(order, "manager", action)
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

    @rule(bench=benches, order=st.sampled_from(ORDERS))
    def scan(self, bench, order):
        view = self.station.scan(order, bench)
        assert view.get("state") != "waiting" and ("errors" not in view or not self.baskets.get(order))
        self.screens[bench] = self.station.look_up(order) if "errors" in view else view

    def begin_step(self, order, bench, action):
        taken_actions[action] += 1
        self.steps[order].append((bench, copy.deepcopy(self.work[order])))
        return self.work[order]

    def act(self, bench, action, place, **fields):
        """The order's work, and the parcel and its carton as they were seen, if the action was taken."""
        for step in range(len(ORDERS)):
            if not self.screens[bench].get("slip"):
                self.scan(bench, ORDERS[(place + step) % len(ORDERS)])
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
            taken_actions[answer.status_code] += 1
            return None
        sides = view["slip"]["cartons"][at]["sides"] if view["parcels"][at]["carton"] else None
        return view["order"], self.begin_step(view["order"], bench, action), view["parcels"][at], sides

    @rule(bench=benches, place=places, carton=st.sampled_from([None, None, None, "M"]))
    def pack(self, bench, place, carton):
        if taken := self.act(bench, "parcel_packed", place, carton=carton):
            order, work, parcel, sides = taken
            is_other = carton not in (None, parcel["carton"])
            sides = self.cartons[carton] if is_other else sides
            work.packed_by, work.left_the_plan = work.packed_by or self.baskets[order], work.left_the_plan or is_other
            facts = {"carton": carton or parcel["carton"], "sides": sides, "goods": goods_of(parcel)}
            work.parcels.append(facts | {"number": parcel["number"], "postage": self.postage(sides, facts["goods"])})

    @rule(bench=benches, place=places)
    def not_needed(self, bench, place):
        if taken := self.act(bench, "not_needed", place):
            _, work, parcel, _ = taken
            last, work.left_the_plan = work.parcels[-1], True
            last["goods"] += goods_of(parcel)
            last["postage"] = self.postage(last["sides"], last["goods"])

    @rule(bench=benches, place=places)
    def misfit(self, bench, place):
        if taken := self.act(bench, "misfit", place):
            _, work, parcel, sides = taken
            work.misfits.append((sides, goods_of(parcel)))
            work.was_replanned = True

    @rule(bench=benches, place=places)
    def run_out(self, bench, place):
        if taken := self.act(bench, "out_of_stock", place):
            order, work, parcel, _ = taken
            self.out_of_stock.setdefault(parcel["carton"], self.steps[order][-1])
            work.was_replanned = True

    @precondition(lambda self: any(self.steps.values()))
    @rule(place=places, is_other_bench=st.sampled_from([False, False, False, True]))
    def undo(self, place, is_other_bench):
        worked_on = [order for order in ORDERS if self.steps[order]]
        order = worked_on[place % len(worked_on)]
        step = self.steps[order][-1]
        if step[0] not in BENCHES or is_other_bench:
            bench = next(bench for bench in BENCHES if bench != step[0])
            assert self.station.try_to("undo", self.station.look_up(order), bench).status_code == 422
            return
        self.screens[step[0]] = self.station.act("undo", self.station.look_up(order), step[0])
        self.work[order] = self.steps[order].pop()[1]
        self.out_of_stock = {carton: said for carton, said in self.out_of_stock.items() if said is not step}
        taken_actions["undo"] += 1

    @rule(bench=benches, place=places)
    def pack_a_whole_order(self, bench, place):
        self.scan(bench, ORDERS[place % len(ORDERS)])
        for _ in self.screens[bench]["parcels"]:
            self.pack(bench, 0, None)

    @rule(bench=benches, place=places)
    def pack_one_and_need_no_other(self, bench, place):
        self.pack(bench, place, None)
        self.not_needed(bench, place)

    @rule(bench=benches, place=places)
    def run_out_until_all_is_planned(self, bench, place):
        self.run_out(bench, place)
        self.plan_in_the_background()
        if self.out_of_stock:
            self.restock(place)
            self.plan_in_the_background()

    @rule(
        bench=benches, place=places, baskets=st.lists(st.sampled_from(BASKETS), min_size=2, max_size=2, unique_by=str)
    )
    def pack_and_hear_of_two_changes(self, bench, place, baskets):
        self.pack(bench, place, None)
        for basket in baskets if any(work.packed_by for work in self.work.values()) else ():
            if any(map(self.has_conflict, ORDERS)) and basket:
                self.have_the_rest_packed("add_difference")
            if any(map(self.has_conflict, ORDERS)):
                self.dismiss(place)
            self.change_the_started_orders(basket)

    @rule(bench=benches, place=places)
    def misfit_and_undo(self, bench, place):
        self.misfit(bench, place)
        if any(self.steps.values()):
            self.undo(place, is_other_bench=False)

    @rule(bench=benches, place=places)
    def misfit_twice(self, bench, place):
        self.misfit(bench, place)
        self.misfit(bench, place)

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
        if not self.steps[order] or (view["slip"]["status"] == "optimal" and not self.work[order].packed_by):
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


@pytest.mark.parametrize("days", [40, pytest.param(500, marks=pytest.mark.slow)])
def test_every_day_in_the_warehouse_keeps_the_record_true(days):
    """A failing day is reported as it was, since shrinking one takes many minutes."""
    taken_actions.clear()
    chosen = settings(
        max_examples=days, stateful_step_count=40, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Warehouse, settings=chosen)
    actions = "parcel_packed", "not_needed", "misfit", "out_of_stock", "undo", "reopen", "dismiss", "restock", 409
    assert all(taken_actions[action] >= days // 20 for action in actions), taken_actions
