import pytest

import gridclear
from gridclear import hosting
from gridclear.examples import EXAMPLES
from gridclear_reports.answers import answer_of


def figures(answer):
    return {column.name: cell for column, cell in zip(answer.figures.columns, answer.figures.rows[0], strict=True)}


def test_the_election_shows_the_price_step_by_step_and_who_left():
    answer = answer_of(gridclear.run(EXAMPLES["election"]()))
    assert figures(answer) == {"price in RTO": 40, "cleared": 156_000, "load pays, a year": 40 * 156_000 * 365}
    assert [price for *_, price in answer.steps.rows] == [40, 39.49, 39.75, 40]
    assert [step[-8:] for _, step, _ in answer.steps.rows[2:]] == ["leave: H", "leave: G"]


def test_a_bidder_is_told_that_it_left_but_not_who_else_did():
    statement = hosting.auction_rules("pjm-bra").statement(gridclear.run(EXAMPLES["election"]()), "Owner of G")
    answer = answer_of(statement)
    assert figures(answer) == {"price in RTO": 40, "you cleared, of 1,000.0 MW": 0, "you earn, a year": 0}
    assert answer.why == [f"G: {statement.awards['G'].reason}"]
    assert answer.steps.rows[-1][1:] == ("Dearer offers that did not elect leave, of yours G", 40)


@pytest.mark.parametrize("example", ["market-power", "isone-fca", "isone-zones", "nyiso-spot"])
def test_what_the_bidders_earn_is_what_load_pays(example):
    result = gridclear.run(EXAMPLES[example]())
    owners = {award.participant for award in result.awards.values()}
    own = [figures(answer_of(hosting.auction_rules(result.kind).statement(result, name))) for name in owners]

    def total(answers, label):
        return sum(cell for each in answers for name, cell in each.items() if name.startswith(label))

    whole = [figures(answer_of(result))]
    assert total(own, "you earn") == pytest.approx(total(whole, "load pays")) != 0
    assert total(own, "you cleared") == pytest.approx(total(whole, "cleared"))


def test_an_energy_answer_is_under_the_rule_that_pays():
    result = gridclear.run(EXAMPLES["energy"]() | {"pricing": ["convex-hull", "restricted"]})
    own = figures(answer_of(hosting.auction_rules("energy").statement(result, "Owner of G1")))
    assert own["you earn"] == result.pricing["convex-hull"].settlement["G1"].revenue
    assert figures(answer_of(result))["supplied"] == pytest.approx(700)


def test_zones_that_share_their_steps_are_told_of_once():
    result = gridclear.run(EXAMPLES["pjm-bra"]())
    statement = hosting.auction_rules("pjm-bra").statement(result, "Synthetic owner 7")
    steps = answer_of(statement).steps.rows
    starts = [price for _, step, price in steps if step.startswith("With subsidized")]
    assert sorted(starts) == sorted({result.zones[each.zone].competitive_price for each in statement.awards.values()})
    assert figures(answer_of(result))["highest price, in BGE"] == max(zone.price for zone in result.zones.values())


def test_a_bidder_is_told_why_the_price_is_not_the_clocks():
    statement = hosting.auction_rules("isone-fca").statement(
        gridclear.run(EXAMPLES["isone-fca"]()), "Newbuild Partners"
    )
    assert answer_of(statement).why[-1].endswith("APR-1 moved the clock's price of $2.000 to $4.190.")
