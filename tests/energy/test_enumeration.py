"""Random small markets, against every commitment that they allow."""

import random

import pytest

import gridclear
from gridclear.energy.model.fleet import Fleet
from tests.energy.markets import RULES, random_case, random_operations
from tests.energy.textbook import best_profit, least_objective


@pytest.mark.parametrize("seed", range(30))
def test_the_commitment_is_the_best_of_all(seed):
    document = random_case(seed, units=2 + seed % 2, periods=3 - seed % 2) | {"pricing": ["restricted"]}
    assert gridclear.run(document).objective == pytest.approx(least_objective(document), abs=0.03)


@pytest.mark.parametrize("seed", range(16))
def test_uplift_rests_on_the_best_of_all_of_a_units_schedules(seed):
    document = random_case(seed, periods=5) | {"pricing": [RULES[seed % 4]]}
    (pricing,) = gridclear.run(document).pricing.values()
    for terms in document["generators"]:
        assert pricing.settlement[terms["name"]].best_profit == pytest.approx(
            best_profit(document, terms, pricing), abs=0.02
        )


@pytest.mark.parametrize("seed", range(24))
def test_offers_over_time_storage_and_dc_lines_clear_and_settle_as_a_textbook_has_it(seed):
    document = random_operations(seed, network=seed % 2)
    result = gridclear.run(document)
    assert result.objective == pytest.approx(least_objective(document), abs=0.03)
    pricing = result.pricing[RULES[seed // 2 % 4]]
    for terms in (*document["generators"], *document["storage"]):
        most = best_profit(document, terms, pricing)
        assert pricing.settlement[terms["name"]].best_profit == pytest.approx(most, abs=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_hull_uplift_is_the_duality_gap_and_no_rule_has_less(seed):
    result = gridclear.run(random_case(seed, units=4, periods=1 + seed % 4, network=seed % 2))
    owed = {
        rule: each.total_uplift + each.congestion_shortfall + each.reserve_shortfall + each.lost_load_shortfall
        for rule, each in result.pricing.items()
    }
    hull = result.pricing["convex-hull"]
    assert owed["convex-hull"] == pytest.approx(result.objective - hull.dual_value, abs=0.05)
    assert owed["convex-hull"] <= min(owed.values()) + 0.05
    assert hull.dual_gap * abs(hull.dual_value) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_row_order_changes_nothing(seed):
    document = random_case(seed, units=4, network=True)
    shuffled = {
        name: random.Random(seed).sample(rows, len(rows)) if isinstance(rows, list) and name != "pricing" else rows
        for name, rows in document.items()
    }
    assert gridclear.run(shuffled).to_json() == gridclear.run(document).to_json()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_route_for_large_fleets_agrees_with_that_for_small_ones(seed, monkeypatch):
    document = random_case(seed, units=8, periods=6, network=seed % 2) | {"gap": 0.002, "pricing": ["convex-hull"]}
    small = gridclear.run(document)
    monkeypatch.setattr(Fleet, "is_large", True)
    large = gridclear.run(document)
    assert max(small.bound, large.bound) <= min(small.objective, large.objective) + 0.01
    assert large.gap <= 0.002
    assert large.pricing["convex-hull"].dual_value == pytest.approx(small.pricing["convex-hull"].dual_value, abs=0.05)


def test_hull_prices_come_out_where_quadratic_costs_make_the_master_ill_conditioned():
    document = random_case(1979, units=1, periods=5)
    del document["value_of_lost_load"]
    document["reserves"] = [{"product": "primary", "minimum_mw": [10] * 5}]
    assert gridclear.run(document).pricing["convex-hull"].dual_gap < 1e-6
