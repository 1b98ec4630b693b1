"""Among ties the search stops early, with a good selection and a true ceiling."""

import numpy as np
import pytest

from benchmarks.redraws import loyal_chain, shoppers, thirty_brands
from solver_core import Constraints, select_brands


def margin(found):
    return found.nominal_revenue - found.worst_case_revenue


@pytest.mark.parametrize("seed", [1, 2])
def test_the_selection_is_all_but_the_exact_one_and_the_ceiling_is_above_that(seed):
    rng = np.random.default_rng(seed)
    loyalty = rng.uniform(0, 0.8, 18)
    data = shoppers(loyal_chain(1 - loyalty, loyalty), rng.geometric(0.2, 600), rng)
    rules = Constraints(max_brands=5, required=[3], excluded=[0], at_most_one_of=[[1, 2, 4]])
    quick, exact = (
        select_brands([data], np.ones(18), constraints=rules, certify=False, tolerance=tolerance)
        for tolerance in (1e-7, 9e-8)
    )
    assert quick.gap > exact.gap == 0
    assert {0, 3} & set(quick.selected) == {3}
    assert len({1, 2, 4} & set(quick.selected)) <= 1
    assert quick.worst_case_revenue >= exact.worst_case_revenue - 0.01 * margin(exact)
    assert quick.revenue_ceiling >= exact.worst_case_revenue


def test_a_swap_finds_the_steadier_brand_that_the_slack_would_hide():
    data = thirty_brands(0, np.random.default_rng(0).uniform(0, 0.8, 30))
    found = select_brands([data], np.ones(30), constraints=Constraints(max_brands=3), certify=False)
    gain = found.worst_case_revenue - found.non_robust.worst_case_revenue
    left = found.revenue_ceiling - found.worst_case_revenue
    assert found.status == "converged"
    assert 0.02 * margin(found) < gain < left <= 0.401 * margin(found)
    assert found.gap == pytest.approx(left / found.revenue_ceiling)
