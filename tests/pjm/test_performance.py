import random

import pytest

import gridclear
from tests.books import refusal


def case(committed, outputs, ratio=None, **fields):
    """One interval for each row of `outputs`. A MW short costs $365 an interval."""
    starts = [f"2022-01-07T{number // 12:02}:{number % 12 * 5:02}:00-05:00" for number in range(len(outputs))]
    return {
        "kind": "performance",
        "delivery_year": "2021/2022",
        "charge_rate_intervals": 60,
        "zones": [{"name": "RTO", "net_cone": 60}],
        "commitments": [{"resource": name, "zone": "RTO", "committed_mw": mw} for name, mw in committed.items()],
        "intervals": [{"start": start, "balancing_ratio": ratio} for start in starts],
        "output": [
            {"resource": name, "start": start, "mw": mw}
            for start, row in zip(starts, outputs, strict=True)
            for name, mw in zip(committed, row, strict=True)
        ],
    } | fields


def nets(document):
    return {name: each.net for name, each in gridclear.run(document).resources.items()}


def test_a_shortfall_pays_those_who_did_more_pro_rata():
    assert nets(case({"a": 100, "b": 100, "wind": 0}, [(40, 90, 30)])) == {
        "a": -14_600,
        "b": 3650,
        "wind": 10_950,
    }


def test_the_balancing_ratio_counts_as_at_most_one():
    assert nets(case({"a": 100, "b": 100}, [(99, 150)], ratio=1.2)) == {"a": -365, "b": 365}


def test_charges_end_at_the_stop_loss_and_later_bonuses_with_them():
    result = gridclear.run(case({"a": 10, "early": 0, "late": 0}, [(0, 10, 0)] * 90 + [(0, 0, 10)] * 10))
    limit = 1.5 * 60 * 365 * 10
    assert [each.net for each in result.resources.values()] == [-limit, limit, 0]
    assert result.resources["a"].status == "stop-loss"


def test_charges_with_nobody_to_pay_are_not_collected_and_are_warned_of():
    result = gridclear.run(case({"a": 10}, [(0,)], ratio=1))
    assert result.charges == 0
    assert "$3,650.00" in result.warnings[0]


def test_bonuses_equal_charges_to_the_cent():
    for seed in range(40):
        draw = random.Random(seed)
        committed = {f"r{number}": draw.randint(0, 9000) / 10 for number in range(7)}
        outputs = [[draw.randint(0, 900_000) / 1000 for _ in committed] for _ in range(9)]
        result = gridclear.run(case(committed, outputs, ratio=draw.choice((None, 0.777)), charge_rate_intervals=7))
        assert result.charges == result.bonuses > 0
        assert sum(round(each.net * 100) for each in result.resources.values()) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"output": []}, "row 1 (a): has no output for 1 of the intervals"),
        ({"intervals": [{"start": "2022-01-07T00:00:00"}]}, "UTC offset"),
        ({"delivery_year": "2022/2023"}, "outside the delivery year"),
        ({"delivery_year": "2025/2026"}, "clearing_price: is missing"),
    ],
)
def test_bad_input_is_refused(change, words):
    assert words in refusal(case({"a": 10}, [(5,)]) | change)
