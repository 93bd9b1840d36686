import copy
import itertools
import pickle
import random
from contextlib import suppress
from dataclasses import replace
from unittest.mock import Mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, initialize, invariant, rule

import cartonist
from cartonist import Carton, InputError, Item, Order, Placement, Rules, Session, pack, plugins, validate
from cartonist.solvers.policy.observing import warn_of_cap
from cartonist.solvers.running import loading
from helpers import EXAMPLES

BIN, CUBE = Carton("bin", 10, 10, 10), Item("cube", 4, 4, 4, weight=2)


def at(item, x, y, z):
    return Placement(item.sku, x, y, z, item.length, item.width, item.height)


@pytest.mark.parametrize("task", ["gopt", "pct-3c"])
@pytest.mark.parametrize("solver", ["online", "online:policy=dblf", "lowest", "online:constraints=on-heavier"])
def test_following_the_proposals_gives_the_solvers_plan(task, solver):
    plugins.load([EXAMPLES / "plugins" / "agent.py", EXAMPLES / "plugins" / "constraint.py"])
    for order in cartonist.generate(task, 2):
        session = Session(order.cartons[0], Rules(stability=order.stability), solver)
        for item in order.lines:
            if not (placement := session.propose(item)):
                break
            assert placement in session.moves(item)
            session.commit(item, placement)
        assert session.plan().cartons == pack(order, solver=solver).cartons


@pytest.mark.parametrize("seed", range(6))
def test_every_move_is_legal_wherever_the_units_before_it_landed(seed):
    rng = random.Random(seed)
    rules = Rules(item_padding=seed % 2 * 0.5, wall_padding=seed % 3, stability=rng.choice((None, "stack")))
    session, items = Session(Carton("tote", 600, 400, 300, max_weight=4000), rules), []
    for number in range(12):
        sides = (rng.randint(600, 2000) / 10 for _ in range(3))
        item = Item(f"u{number}", *sides, weight=rng.randint(1, 500), fragile=rng.random() < 0.1, max_load=900)
        moves = session.moves(item)
        assert (session.propose(item) in moves) if moves else session.propose(item) is None
        for move in moves[:8]:
            session.copy().commit(item, move)
        for move in rng.sample(moves, len(moves)):
            try:
                session.commit(item, move._replace(x=move.x + rng.uniform(-3, 3), y=move.y + rng.uniform(-3, 3)))
            except InputError:
                continue
            items.append(item)
            break
    assert len(items) > 3
    validate(Order("session", items, [Carton("tote", 600, 400, 300, max_weight=4000)]), session.plan())


@pytest.mark.parametrize("rules", [Rules(), Rules(item_padding=4, wall_padding=1.5, stability="stack")])
def test_with_a_tolerance_every_noisy_reading_of_a_flush_place_is_recorded_near_it(rules):
    rng, tote = random.Random(0), Carton("tote", 600, 400, 300)
    session, placed = Session(tote, rules, tolerance=3), []
    for number in range(25):
        item = Item(f"u{number}", *(10 * rng.randint(6, 16) for _ in range(3)))
        place = session.propose(item)
        reading = place._replace(**{axis: getattr(place, axis) + rng.uniform(-3, 3) for axis in "xyz"})
        with pytest.raises(InputError, match="set a tolerance"):
            Session(tote, rules, placed=placed).commit(item, reading)
        recorded = session.commit(item, reading)
        assert recorded[1:4] == pytest.approx(reading[1:4], abs=3.001)
        placed.append((item, recorded))
    with pytest.raises(InputError, match="No place within 3 of it is legal"):
        session.commit(item, recorded)


@pytest.mark.parametrize("rules", [Rules(), Rules(min_support=1), Rules(stability="stack"), Rules(stability="hull")])
def test_starting_from_noisy_readings_is_the_same_as_committing_them_one_by_one(rules):
    rng = random.Random(0)
    for _ in range(4):
        session, readings = Session(BIN, rules, tolerance=0.3), []
        for number in range(25):
            item = Item(str(number), *(rng.randint(1, 3) for _ in range(3)), weight=1)
            if place := session.propose(item):
                reading = place._replace(x=place.x + rng.uniform(-0.2, 0.2), y=place.y + rng.uniform(-0.2, 0.2))
                with suppress(InputError):
                    session.commit(item, reading)
                    readings.append((item, reading))
        assert len(readings) > 10
        assert Session(BIN, rules, placed=readings, tolerance=0.3).plan() == session.plan()
        with pytest.raises(InputError, match=r"'cube' \(step 9\) floats"):
            Session(BIN, rules, placed=[*readings[:8], (CUBE, at(CUBE, 6, 6, 5.5)), *readings[8:]], tolerance=0.3)


def test_starting_from_many_readings_validates_the_load_once(monkeypatch):
    validator = Mock(wraps=loading.checked_steadiness)
    monkeypatch.setattr(loading, "checked_steadiness", validator)
    die = Item("die", 1, 1, 1)
    readings = [(die, at(die, x, y, z + 0.1)) for z, y, x in itertools.product(range(5), repeat=3)]
    assert len(Session(BIN, placed=readings, tolerance=0.2).plan().cartons[0].items) == 125
    assert validator.call_count == 1


def test_a_tolerance_reaches_the_whole_numbers_that_a_rule_on_cells_needs():
    session = Session(BIN, Rules(stability="hull"), tolerance=0.5)
    assert session.commit(CUBE, at(CUBE, 3.4, 1.8, 0.1)) == at(CUBE, 3, 2, 0)


def test_advice_and_warnings_suit_the_fault(caplog):
    session = Session(replace(BIN, max_weight=3), placed=[(CUBE, at(CUBE, 0, 0, 0))])
    with pytest.raises(InputError, match=r"over its limit of 3\.$"):
        session.commit(CUBE, at(CUBE, 4, 0, 0))
    with pytest.raises(InputError, match="'cube' was given before with another size, weight or rule"):
        session.propose(replace(CUBE, weight=1))
    assert not caplog.messages
    assert session.propose(Item("unweighed", 1, 1, 1)) and "'unweighed' has no weight" in caplog.text


def test_a_session_starts_from_placed_units_and_a_copy_goes_its_own_way():
    slab = Item("slab", 10, 10, 0.1 + 0.2, fixed=True)
    session = Session(BIN, placed=[(replace(slab, height=0.3), Placement("slab", 0, 0, 0, 10, 10, 0.3))])
    assert session.propose(CUBE).z == 0.3
    for twin in (session.copy(), copy.deepcopy(session), pickle.loads(pickle.dumps(session))):
        twin.commit(CUBE, at(CUBE, 1.5, 2, slab.height))
        assert twin.plan().cartons[0].items[1] == at(CUBE, 1.5, 2, 0.3)
    assert len(session.plan().cartons[0].items) == 1 and Session(BIN).plan().cartons == ()


def test_a_buffer_lets_it_choose_among_the_next_items():
    session = Session(BIN, settings={"buffer": 2}, placed=[(CUBE, at(CUBE, 3, 3, 0))])
    assert session.propose(Item("tall", 9, 9, 9)) is None
    assert session.propose([Item("tall", 9, 9, 9), CUBE]).sku == "cube"
    assert session.propose([Item("huge", 99, 9, 9), CUBE]).sku == "cube"
    with pytest.raises(InputError, match="3 items were given, and the solver's buffer is 2"):
        session.propose([CUBE] * 3)


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        (at(CUBE, 2, 2, 0), "overlaps another unit"),
        (at(CUBE, 6, 6, 1), "floats"),
        (at(CUBE, 7, 0, 0), "sticks out"),
        (at(CUBE, 3, 3, 4), "breaks the stability rule stack"),
        (at(CUBE, 6, 6, 0)._replace(height=3), "changed size"),
        (at(CUBE, 6, 6, 0)._replace(sku="other"), "is for 'other'"),
        (at(CUBE, float("nan"), 6, 0), "x "),
        ((6, 6, 0), "as a Placement"),
    ],
)
def test_a_unit_that_cannot_be_there_is_refused_and_not_recorded(placement, message):
    session = Session(BIN, Rules(stability="stack"), placed=[(CUBE, at(CUBE, 0, 0, 0))])
    with pytest.raises(InputError, match=message):
        session.commit(CUBE, placement)
    assert len(session.plan().cartons[0].items) == 1


def test_what_is_not_online_or_not_rigid_is_refused():
    with pytest.raises(InputError, match="'dblf' packs whole orders"):
        Session(BIN, solver="dblf")
    with pytest.raises(InputError, match="cartons are rigid"):
        Session(Carton("cut", 9, 9, 9, min_height=2))
    with pytest.raises(InputError, match="goods are rigid"):
        Session(BIN).propose(Item("shirt", 5, 5, 1, folds=1))


def test_moves_that_the_cap_drops_are_reported(caplog):
    warn_of_cap.cache_clear()
    plugins.load([EXAMPLES / "plugins" / "agent.py"])
    assert len(Session(BIN, solver="lowest").moves(CUBE)) == 4 and not caplog.messages
    session = Session(BIN)
    for x, y in ((0, 0), (3, 5), (6, 1), (8, 8), (1, 7)):
        session.commit(Item("die", 1, 1, 1), Placement("die", x, y, 0, 1, 1, 1))
    assert len(session.moves(Item("brick", 1, 2, 3))) == 64 and "max_candidates, which is 64" in caplog.text


class Sessions(RuleBasedStateMachine):
    """Sessions and their copies, each beside a plain list of what was committed to it."""

    sessions = Bundle("sessions")
    items = st.builds(lambda *sides: Item(f"{sides}", *sides, fixed=True), *[st.integers(1, 6)] * 3)

    @initialize(target=sessions)
    def start(self):
        self.all = [(Session(BIN), [])]
        return self.all[0]

    @rule(target=sessions, pair=sessions, anew=st.booleans())
    def branch(self, pair, anew):
        session, committed = pair
        self.all.append((Session(BIN, placed=committed) if anew else session.copy(), list(committed)))
        return self.all[-1]

    @rule(pair=sessions, item=items, x=st.integers(0, 9), y=st.integers(0, 9), lift=st.sampled_from([0, 0, 0, 1]))
    def drop(self, pair, item, x, y, lift):
        session, committed = pair
        z = self.surface(committed, item, x, y)
        placement = at(item, x, y, z + lift)
        if not lift and max(x + item.length, y + item.width, z + item.height) <= 10:
            committed.append((item, session.commit(item, placement)))
        else:
            with pytest.raises(InputError):
                session.commit(item, placement)

    @rule(pair=sessions, item=items)
    def propose(self, pair, item):
        session, committed = pair
        corners = itertools.product(range(11 - int(item.length)), range(11 - int(item.width)))
        places = [at(item, x, y, self.surface(committed, item, x, y)) for x, y in corners]
        legal = [place for place in places if place.z + place.height <= 10]
        assert session.propose(item) in (legal or [None])

    @invariant()
    def plans_list_what_was_committed(self):
        for session, committed in self.all:
            listed = [unit for carton in session.plan().cartons for unit in carton.items]
            assert listed == [placement for _, placement in committed]

    @staticmethod
    def surface(committed, item, x, y):
        beneath = (
            unit.z + unit.height
            for _, unit in committed
            if -item.length < x - unit.x < unit.length and -item.width < y - unit.y < unit.width
        )
        return max(beneath, default=0)


TestSessions = Sessions.TestCase
TestSessions.settings = settings(max_examples=20, stateful_step_count=20)
