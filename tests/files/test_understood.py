"""What a receipt says of a book."""

import pytest

from gridclear_schemas.energy.offers import UnitOffer
from gridclear_schemas.pjm.bra import Election, Segment
from gridclear_schemas.understood import understood


def book(**segments):
    return [{"resource": name, "mw": mw, "price": price} for name, own in segments.items() for mw, price in own]


EARLIER = book(a=[(100, 1.5), (20.1, 40)], b=[(60, 150)], c=[(5, 9)])


def test_a_book_is_summed_up_with_what_changed():
    now = [*book(a=[(20.1, 40), (100, 1.5)], b=[(70, 150)]), {"resource": "d", "icap_mw": 10, "eford": 0.1, "price": 0}]
    assert understood(Segment, now, EARLIER).lines() == [
        "3 resources, 4 segments, 199.1 MW, prices from 0 to 150 $/MW-day",
        "Since your last book: added d; removed c; changed b; it held 185.1 MW",
    ]


@pytest.mark.parametrize(
    ("segments", "flags"),
    [
        ([(100, 150), (20.1, 40)], ["a: a price went from 1.5 to 150"]),
        ([(100, 1.5), (20.1, 0.4)], ["a: a price went from 40 to 0.4"]),
        ([(1, 1.5), (20.1, 40)], ["a: MW went from 100 to 1"]),
        ([(120.1, 40125)], ["a: a price went from 40 to 40,125"]),
        ([(100, 15), (20.1, 400)], []),
        ([(100, 0), (20.1, 40)], []),
    ],
)
def test_a_hundredfold_move_is_flagged(segments, flags):
    assert understood(Segment, book(a=segments), EARLIER).flags == flags


def test_a_cost_curve_counts_by_its_steps_and_an_election_by_its_name():
    curve = [{"mw": 0, "cost": 0}, {"mw": 10, "cost": 200}, {"mw": 30, "cost": 900}]
    unit = understood(UnitOffer, [{"resource": "gas", "max_mw": 30, "cost_curve": curve}], None)
    assert unit.lines() == ["1 resource, 2 segments, 30 MW, prices from 20 to 35 $/MWh"]
    assert understood(Election, [{"resource": "a"}], []).lines() == ["1 resource", "Since your last book: added a"]


def test_a_single_price_is_no_range():
    (line,) = understood(Segment, book(a=[(10, 125)], b=[(5, 125)]), None).lines()
    assert line == "2 resources, 2 segments, 15 MW, at 125 $/MW-day"
