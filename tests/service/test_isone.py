import uuid

import pytest

import gridclear
from gridclear.examples import isone
from gridclear_client import ApiError


@pytest.fixture
def market():
    return uuid.uuid4().hex


def year(market, existing, out_of_market=0, **fields):
    resources = [
        {"resource": "fleet", "participant": "Ash", "status": "existing", "qualified_mw": existing},
        {"resource": "wind", "participant": "Birch", "status": "new", "out_of_market": True},
    ]
    offers = [{"resource": "wind", "mw": out_of_market, "price": 0}] if out_of_market else []
    case = {"kind": "isone-fca", "market": market, "net_icr_mw": 1000, "cone": 5, "start_price": 10, "price_floor": 1}
    return case | {"resources": resources, "offers": offers, **fields}


def carried_in(house, auction):
    return house.operator.results(auction)["carried_in_mw"]


def test_the_service_gives_the_librarys_result_and_each_bidder_only_its_own(house, market):
    auction = house.auction("published", isone.fca() | {"market": market})
    result = house.operator.results(auction)
    assert result == gridclear.run(house.operator.case(auction)).to_dict()
    assert (result["price"], result["awards"]) == (4.19, gridclear.run(isone.fca()).to_dict()["awards"])
    own = house.participant("Offshore Trust").results(auction)
    assert (own["price"], list(own["awards"]), "rounds" in own) == (4.19, ["State wind"], False)


def test_a_bidder_cannot_reject_its_own_bid(house, market):
    auction = house.auction("open", isone.fca() | {"market": market})
    with pytest.raises(ApiError, match="rejected: is set by the operator alone"):
        house.participant("Harbor Energy").submit(
            auction, [{"resource": "Old oil", "mw": 9, "price": 2, "rejected": True}]
        )


def test_excess_is_carried_for_four_years_and_a_correction_counts_no_year_twice(house, market):
    operator = house.operator
    first = house.auction("published", year(market, 900, 400))
    operator.wait(operator.clear(first, replaces=operator.clear(first).id, reason="a test"), timeout=60)
    operator.publish(first)
    house.auction("cleared", year(market, 900, 700))
    later = [house.auction("published", year(market, 1300 - 50 * (number == 3))) for number in range(5)]
    results = [operator.results(auction) for auction in later]
    assert [each["carried_in_mw"] for each in results] == [300, 300, 300, 300, 0]
    assert [each["trigger"] for each in results] == ["none", "none", "none", "APR-2", "none"]
    frozen = operator.case(later[1])
    assert [each["out_of_market_mw"] for each in frozen["history"]] == [400, 0]
    assert gridclear.run(frozen).to_dict() == results[1]
    assert carried_in(house, house.auction("cleared", year(f"not {market}", 1300))) == 0


def test_a_stated_balance_starts_the_ledger_again(house, market):
    house.auction("published", year(market, 900, 400))
    assert carried_in(house, house.auction("published", year(market, 1300, 10, carried_forward_mw=70))) == 70
    assert carried_in(house, house.auction("cleared", year(market, 1300))) == 80


def test_a_period_is_published_once_and_reads_only_earlier_ones(house, market):
    house.auction("published", year(market, 900, 400, commitment_period="2013/2014"))
    rival = house.auction("cleared", year(market, 900, 400, commitment_period="2013/2014"))
    assert carried_in(house, rival) == 0
    with pytest.raises(ApiError, match="A period counts only once"):
        house.operator.publish(rival)
    assert house.operator.auction(rival).state == "cleared"
    late = house.operator.results(house.auction("cleared", year(market, 1300, commitment_period="2015/2016")))
    assert (late["carried_in_mw"], "ends with 2013/2014" in late["warnings"][0]) == (300, True)


def two_years(market):
    """The first leaves 300 MW of excess, which lifts the price of the second from the floor."""
    return year(market, 900, 400, commitment_period="2013/2014"), year(market, 1300, commitment_period="2014/2015")


def test_a_year_waits_for_the_one_before_and_is_cleared_again_on_its_ledger(house, market):
    operator = house.operator
    first, second = (house.auction("cleared", case) for case in two_years(market))
    with pytest.raises(ApiError, match=f"rests on auction {first} .2013/2014., which is still cleared. Publish or"):
        operator.publish(second)
    assert operator.publish(first).affects == [second]
    with pytest.raises(ApiError, match=r"ledger has changed.*Clear it again"):
        operator.publish(second)
    assert operator.wait(operator.clear(second), timeout=60).revision == 2
    operator.publish(second)
    assert (carried_in(house, second), operator.case(second, revision=1)["history"]) == (300, [])


def test_a_cancelled_year_holds_up_no_other_and_moves_no_ledger(house, market):
    first, second = (house.auction("cleared", case) for case in two_years(market))
    house.operator.cancel_auction(first, "Held in error")
    house.operator.publish(second)
    assert carried_in(house, second) == 0


@pytest.mark.parametrize("period", [{}, {"commitment_period": None}], ids=["named periods", "in order of publication"])
def test_a_correction_names_the_later_years_that_it_affects(house, market, period):
    operator = house.operator
    first, second = (house.auction("published", case | period) for case in two_years(market))

    def correct(auction):
        replaces = operator.auction(auction).published_runs[-1]
        operator.wait(operator.clear(auction, replaces=replaces, reason="a test"), timeout=60)
        return operator.changes(auction).affects, operator.publish(auction).affects

    assert correct(first) == ([], [])
    operator.amend(first, "It was never qualified", strike=[("offers", "wind")])
    assert correct(first) == ([second], [second])
    assert carried_in(house, second) == 300
    assert (correct(second), carried_in(house, second)) == (([], []), 0)


def test_a_de_list_bid_is_rejected_once_the_operator_has_seen_it(house, market):
    operator, auction = house.operator, house.auction("cleared", isone.fca() | {"market": market})
    before = operator.results(auction)["awards"]["Old oil"]["cleared_mw"]
    operator.amend(auction, "Needed for reliability", resources=[{"resource": "Old oil", "rejected": True}])
    operator.wait(operator.clear(auction), timeout=60)
    assert operator.results(auction)["awards"]["Old oil"]["cleared_mw"] > before
