from pathlib import Path

import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

from cartonist.training.study_page import importances, study_page
from helpers import sets

KEYS = ["<b>idle", "rate"]


def trials(fills):
    """The rate rises from trial to trial, and the other setting is scattered."""
    space = dict.fromkeys(KEYS, FloatDistribution(0, 1))
    return [
        create_trial(params={"<b>idle": n * 0.382 % 1, "rate": n / len(fills)}, distributions=space, value=fill)
        for n, fill in enumerate(fills)
    ]


def test_the_setting_that_decides_the_fill_is_the_important_one():
    shares = importances(trials([n / 60 for n in range(60)]))
    assert shares["rate"] > 0.8 and sum(shares.values()) == pytest.approx(1)


@pytest.mark.parametrize(("fills", "charts"), [([], 0), ([0.5], 1), ([0.5] * 4, 1), ([n / 20 for n in range(20)], 2)])
def test_the_page_shows_what_the_trials_can_tell(page, write, fills, charts):
    listed = [*trials(fills), create_trial(state=TrialState.FAIL), create_trial(state=TrialState.PRUNED)]
    page.goto(write("study.html", study_page("s", KEYS, listed)).as_uri())
    assert page.locator(".js-plotly-plot").count() == charts
    assert page.locator("#trials th").all_inner_texts()[-2:] == KEYS


def test_the_history_has_the_best_fill_so_far(page, write):
    page.goto(write("study.html", study_page("s", KEYS, trials([0.5, 0.25, 0.75]))).as_uri())
    fills, _, best = page.evaluate("document.querySelector('.js-plotly-plot').data.map(trace => trace.y)")
    assert (fills, best) == ([50, 25, 75], [50, 50, 75])


def test_a_study_leaves_a_page_with_all_its_trials(cli):
    small = {"data.held_out": 2, "fixed.generations": 1, "fixed.population": 30}
    assert cli("tune", "tune/ga", "--trials", 3, "--out", "study", *sets(small))[0] == 0
    assert "Trials: 3. Complete: 3." in Path("study/study.html").read_text(encoding="utf-8")
