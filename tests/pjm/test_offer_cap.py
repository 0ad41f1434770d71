import pytest

import gridclear
from gridclear.examples.pjm import impact_factor
from tests.books import refusal


def case(**fields):
    return {
        "kind": "offer-cap",
        "delivery_year": "2020/2021",
        "zones": [{"name": "RTO", "net_cone": 302.63}],
        **fields,
    }


def year(start, assessed, *peaks):
    """`assessed` intervals at a ratio of 0.9, then groups of (count, load, ratio)."""
    rows = [{"assessed": True, "balancing_ratio": 0.9}] * assessed
    rows += [
        {"assessed": False, "load_mw": load, "balancing_ratio": b} for count, load, b in peaks for _ in range(count)
    ]
    return [
        {"delivery_year": f"{start}/{start + 1}", "interval": str(number), **row} for number, row in enumerate(rows)
    ]


@pytest.mark.parametrize(("intervals", "rate"), [({"charge_rate_intervals": 360}, 3682), ({}, 22092)])
def test_the_monitors_row_for_the_rto(intervals, rate):
    """Monitoring Analytics, CP Balancing Ratio and Offer Cap (2018)."""
    rto = gridclear.run(case(balancing_ratio=0.785, past_intervals=[0, 0, 0], **intervals)).zones["RTO"]
    assert (rto.charge_rate_per_mwh, rto.stop_loss_per_mw) == pytest.approx((rate, 165_690), abs=1)


def test_the_cap_is_net_cone_times_b_when_the_rate_rests_on_h():
    result = gridclear.run(case(balancing_ratio=0.785, past_intervals=[30, 300, 0]))
    assert (result.expected_intervals, result.zones["RTO"].offer_cap) == (110, 237.56)


def test_low_and_high_acr_offers():
    resources = [{"name": str(acr), "zone": "RTO", "net_acr": acr, "availability": 0.9} for acr in (45, 120)]
    zones = [{"name": "RTO", "net_cone": 300}]
    document = case(
        balancing_ratio=0.8,
        expected_intervals=60,
        charge_rate_intervals=360,
        zones=zones,
        resources=resources,
    )
    offers = gridclear.run(document).to_dict()["resources"]
    assert {name: (each["class"], each["competitive_offer"]) for name, each in offers.items()} == {
        "45": ("low-acr", 40),
        "120": ("high-acr", 115),
    }


def test_a_year_short_of_h_is_filled_from_its_highest_loads():
    history = (
        year(2014, 90, (5, 200, 0.1)) + year(2015, 20, (50, 100, 0.1), (40, 150, 0.6)) + year(2016, 0, (60, 150, 0.7))
    )
    result = gridclear.run(case(history=history))
    assert [each.filled_intervals for each in result.years.values()] == [0, 40, 60]
    assert result.balancing_ratio == pytest.approx((110 * 0.9 + 40 * 0.6 + 60 * 0.7) / 210, abs=1e-6)


def test_a_history_too_short_to_fill_is_refused():
    assert "2016/2017 has 59 intervals" in refusal(case(history=year(2014, 60) + year(2015, 60) + year(2016, 59)))
    assert "three years in a row" in refusal(case(history=year(2014, 60) + year(2015, 60)))


def test_from_2025_the_stop_loss_rests_on_the_clearing_price():
    zones = [{"name": "RTO", "net_cone": 200, "clearing_price": 270}, {"name": "BGE", "net_cone": 200}]
    result = gridclear.run(case(delivery_year="2025/2026", balancing_ratio=0.8, expected_intervals=60, zones=zones))
    assert [each.stop_loss_per_mw for each in result.zones.values()] == [None, 1.5 * 270 * 365]
    assert "BGE has no stop-loss" in result.warnings[0]


def test_the_impact_factor_and_its_sensitivity():
    result = gridclear.run(impact_factor())
    assert result.impact_factor_pct == 1.43
    point = result.sensitivity[6]
    assert (point.cleared_mw, point.competitive_price, point.subsidized_price) == (70_000, 120, 118.31)
