"""The validation study at a tiny size: it runs, finds what is planted, and can raise an alarm."""

from dataclasses import replace

import numpy as np
import pytest

from bids_fcnet.source import template
from tests.benchmarks.validation import analysis
from tests.benchmarks.validation.__main__ import study
from tests.benchmarks.validation.laboratory import Condition, Sizes, build_laboratory
from tests.benchmarks.validation.nulls import rejection_table
from tests.benchmarks.validation.people import CARRIERS, in_turn
from tests.benchmarks.validation.recovery import DEFAULTS
from tests.benchmarks.validation.truths import LOBES, PAIRS

TINY = Sizes(
    usual=Condition(channels=19, minutes=0.6, decibels=15),
    channels=(19,),
    minutes=(0.6,),
    decibels=(15,),
    n_people=2,
    n_heads=1,
    element_mm=8,
    grid_step=20,
    effort=(1, 5),
    k_effort=(2, 1),
    brief_minutes=0.6,
    n_baseline_groups=1,
    group_size=5,
    n_null_studies=2,
    n_costly_studies=1,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("validation")


@pytest.fixture(scope="module")
def tables(folder):
    with pytest.MonkeyPatch.context() as patch:
        # A coarse template, which is solved in a moment and kept out of the cache.
        patch.setattr(template, "_BEM_VERTICES", 162)
        patch.setattr(template, "template_bem", template.template_bem.__wrapped__)
        grid = template.template_grid()
        clear_of_its_skull = 0.95 * grid + 0.05 * grid.mean(axis=0)
        patch.setattr(analysis, "template_grid", lambda: clear_of_its_skull)
        lab = build_laboratory(TINY, folder / "bids")
    return dict(study(lab, folder))


def test_planted_coupling_is_found_and_leakage_alone_is_not(tables):
    scores = tables["Recovery"].droplevel(list(Condition._fields))
    assert scores.loc[("group", PAIRS, "the sources themselves"), "auc"] > 0.95
    lobes = scores.loc["group", LOBES, DEFAULTS]
    assert lobes["auc"] > 0.65 > lobes["leakage_auc"]


def test_coupled_sources_exceed_their_baseline_and_steady_ones_do_not(tables):
    excess = tables["Bursts against the baseline"].groupby("kind")["excess"].mean()
    assert excess["bursty and coupled"] > 0.06 > abs(excess["steady"])


def test_a_signal_shared_at_zero_lag_weakens_the_envelope_correlation(tables):
    within = tables["A signal shared at zero lag"]["within"]
    assert within["90 %, steady"] < within["none"] / 2


def test_every_test_is_made_and_the_figures_are_drawn(tables, folder):
    assert len(tables["False positives"]) == 37
    assert len(list(folder.glob("validation-*.png"))) == 2


def test_a_family_rejects_if_any_p_does_and_an_undefined_one_is_not_counted():
    families = [[0.9, 0.05], [0.06, np.nan], [], np.nan, 0.5]
    (row,) = rejection_table([("design", {"test": p}) for p in families]).itertuples()
    assert (row.studies, row.rate) == (4, 0.25)
    assert (row.low, row.high) == pytest.approx((0.0063, 0.8059), abs=1e-4)


def test_every_truth_meets_every_carrier():
    orders = np.array([in_turn("abcd", person) for person in range(len(CARRIERS))])
    assert all(set(at_carrier) == set("abcd") for at_carrier in orders.T)


def test_conditions_vary_one_factor_at_a_time():
    usual, *others = replace(TINY, channels=(19, 32), minutes=(0.6, 2)).conditions()
    assert others == [usual._replace(channels=32), usual._replace(minutes=2)]
