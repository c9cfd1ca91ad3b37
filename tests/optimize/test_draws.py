import numpy as np
import pytest

from lgaframe.optimize.global_search.draws import drawn


def test_the_first_row_is_drawn_in_proportion_to_its_weight():
    rng, costs = np.random.default_rng(0), np.array([2.0, 0.0, 4.0, 1.0])
    counts = np.bincount([drawn(rng, costs, 2, spread=2.0)[0] for _ in range(8000)])
    weights = np.exp(-costs / 2)
    assert counts / 8000 == pytest.approx(weights / weights.sum(), abs=0.02)


@pytest.mark.parametrize(("count", "rows"), [(0, []), (1, [3]), (3, [3, 1]), (4, [3, 1]), (9, [3, 1])])
def test_no_row_is_drawn_twice_or_at_an_infinite_cost(count, rows):
    costs = np.array([np.inf, 5.0, np.inf, 1.0])
    assert drawn(np.random.default_rng(0), costs, count, spread=1e-3).tolist() == rows
