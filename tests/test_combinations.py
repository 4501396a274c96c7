"""The manual's table of which features combine is what the product does."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from experiments.combinations import FEATURES, MAIN, case, miss, subsets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAGE = (Path(__file__).parents[1] / "docs" / "combinations.md").read_text(encoding="utf-8")
ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in PAGE.splitlines() if line.startswith("|")]
TABLE = {
    frozenset((row[0], column)): cell
    for row in ROWS[2 : len(FEATURES) + 1]
    for column, cell in zip(ROWS[0][1:], row[1:], strict=True)
    if cell
}
REFUSED = [pair for pair, cell in TABLE.items() if cell != "yes"]
COVER = [
    ("second order", "spreading", "finite depth", "straight track", "vessel", "current", "waves", "fatigue", "history"),
    ("second order", "spreading", "finite depth", "straight track", "vessel", "current", "importance", "history"),
    ("spreading", "finite depth", "route", "current", "waves", "fatigue", "history"),
    ("second order", "spreading", "finite depth", "straight track", "current", "force", "waves", "fatigue", "history"),
    ("spreading", "finite depth", "straight track", "current", "force", "importance", "history"),
]


def test_the_table_lists_every_pair_and_the_runs_cover_it():
    assert set(TABLE) == set(map(frozenset, itertools.combinations(FEATURES, 2)))
    assert all(any(pair <= set(run) for run in COVER) for pair in TABLE if pair not in REFUSED)


def test_a_combination_is_refused_with_a_reason_just_if_the_table_says_so(tmp_path):
    for features in (*TABLE, *subsets(MAIN)):
        made = case(features, tmp_path)
        assert isinstance(made, str) == any(pair <= set(features) for pair in REFUSED), (features, str(made)[:200])
        assert not isinstance(made, str) or (": " in made and "\n" not in made)


@pytest.mark.parametrize("features", COVER, ids=range(len(COVER)))
def test_features_run_together_and_agree_with_theory(features, tmp_path):
    score, error = miss(case(features, tmp_path))
    assert error < 0.015
    assert abs(score) < 3.3 or (np.isnan(score) and {"second order", "force"} <= set(features))
