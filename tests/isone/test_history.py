import random

import pytest

import gridclear
from gridclear.examples import isone
from tests.books import refusal
from tests.isone.books import fca, old, random_years


def history(*years, **fields):
    names = ("new_capacity_required_mw", "permanent_delist_mw", "rejected_delist_mw", "out_of_market_mw")
    rows = [{"year": number, **dict(zip(names, year, strict=True))} for number, year in enumerate(years, 1)]
    return {"kind": "apr-history", "years": rows, **fields}


def carried_in(case):
    return [year.carried_in_mw for year in gridclear.run(case).years.values()]


@pytest.mark.parametrize(
    ("year", "carried", "trigger", "carried_out"),
    [
        ((500, 0, 0, 200), 0, "none", 0),
        ((500, 0, 0, 600), 0, "APR-1", 100),
        ((-100, 400, 0, 0), 0, "none", 0),
        ((-100, 400, 0, 600), 0, "APR-1", 300),
        ((-500, 0, 0, 600), 100, "none", 700),
        ((-500, 0, 0, 100), 600, "APR-2", 600),
        ((-500, 0, 0, 300), 100, "none", 400),
        ((-500, 0, 100, 300), 100, "APR-3", 400),
        ((380, 0, 0, 380), 0, "APR-1", 0),
        ((-500, 0, 0, 0), 500, "none", 500),
    ],
)
def test_the_sources_scenarios_and_their_edges(year, carried, trigger, carried_out):
    found = gridclear.run(history(year, carried_forward_mw=carried)).years["1"]
    assert (found.trigger, found.carried_out_mw) == (trigger, carried_out)


def test_both_columns_of_the_sources_twenty_years():
    same = [350, 250, 750, 400, 1400, 2000, 2100, 1200, 700]
    assert carried_in(isone.apr_history())[5:] == [670, 620, *same, 800, 800, 700, 0]
    endless = isone.apr_history() | {"roll_off_years": None}
    assert carried_in(endless) == [0, 2000, 2150, 2250, 2120, 1820, 1100, *same, 1100, 1100, 700, 0]


def test_the_opening_balance_rolls_off_too():
    assert carried_in(history(*[(-900, 0, 0, 0)] * 5, carried_forward_mw=100)) == [100, 100, 100, 100, 0]


def test_random_histories_pass_the_checker_and_roll_off_never_adds():
    for seed in range(200):
        draw = random.Random(seed)
        case = {"kind": "apr-history", "carried_forward_mw": draw.choice((0, 300)), "years": random_years(draw, 12)}
        short, long, endless = (carried_in(case | {"roll_off_years": years}) for years in (1, 4, None))
        assert all(0 <= a <= b <= c for a, b, c in zip(short, long, endless, strict=True)), seed


def test_a_year_counts_once():
    case = history((1, 0, 0, 0))
    assert "years, row 2 (1), year: is listed twice" in refusal(case | {"years": case["years"] * 2})


def periods(*labels):
    return [{"year": label, "new_capacity_required_mw": -900, "out_of_market_mw": 100} for label in labels]


@pytest.mark.parametrize(("label", "carried"), [("2014/2015", 100), ("2015/2016", 0), ("FCA 6 (2015-16)", 0)])
def test_roll_off_counts_the_years_between_periods(label, carried):
    result = gridclear.run({"kind": "apr-history", "years": periods("2010/2011", label)})
    assert result.years[label].carried_in_mw == carried
    assert "The years between count toward roll-off" in result.warnings[0]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (("2011/2012", "2010/2011"), "row 2 (2010/2011), year: is not after 2011/2012"),
        (("2011/2012", "2011/12"), "row 2 (2011/12), year: is not after 2011/2012"),
        (("2012/2013",), "is this auction's own period"),
        (("2013/2014",), "lies after this auction's period"),
    ],
)
def test_a_history_must_rise_and_lie_before_its_auction(labels, words):
    assert words in refusal(fca(old("fleet", 900), commitment_period="2012/2013", history=periods(*labels)))
