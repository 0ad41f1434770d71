import json
import random

import pandas
import pytest

import gridclear
from gridclear.examples import EXAMPLES, energy, isone, pjm, pjm_years, sweeps, write_example
from gridclear.progress import Cancelled, watching
from gridclear.studies.points import case_at
from gridclear_cli.sweeping import read_axis
from tests.books import bra, offer, random_book, refusal
from tests.tampering import changed

BOOK = bra(
    offer("A", 120, 0, participant="Ash"),
    offer("B. 1", 60, 150, participant="Birch"),
    offer("wind", 10, 0, subsidized=True),
    offer("sun", 20, 0, subsidized=True),
)
OWN_PRICE = {"name": "bid", "field": "offers.price", "where": {"participant": "Birch"}}
SUBSIDIZED = {"name": "mw", "field": "offers.mw", "where": {"subsidized": True}, "how": "total"}


def sweep(*axes, case=BOOK, **fields):
    return {"kind": "sweep", "case": case, "vary": list(axes), **fields}


def cases(document):
    parsed = gridclear.parse(document)
    return [case_at(parsed, index) for index in range(parsed.points)]


def test_each_point_of_a_grid_is_the_run_of_the_changed_case():
    rules = {"field": "subsidy_rule", "values": ["none", "mopr"]}
    outputs = ["zones.*.price", "awards.B. 1.cleared_mw"]
    result = gridclear.run(sweep(rules, OWN_PRICE | {"span": {"start": 90, "stop": 210, "count": 3}}, outputs=outputs))
    assert [tuple(each.values.values()) for each in result.points] == [
        (rule, price) for rule in ("none", "mopr") for price in (90, 150, 210)
    ]
    for point in result.points:
        offers = [row | {"price": point.values["bid"]} if row["resource"] == "B. 1" else row for row in BOOK["offers"]]
        alone = gridclear.run(BOOK | {"subsidy_rule": point.values["subsidy_rule"], "offers": offers})
        assert point.case_hash == alone.case_hash
        assert list(point.figures.values()) == [alone.zones["RTO"].price, alone.awards["B. 1"].cleared_mw]


def test_net_cone_and_cetl_vary_in_the_zones_that_are_named():
    base = pjm_years.parameters() | {"subsidy_rule": "none", "offers": []}
    axes = ["zones.planning.net_cone:scale=1.1", "zones[name=MAAC].cetl_mw:add=-1000"]
    (found,), before = cases(sweep(*map(read_axis, axes), case=base)), gridclear.parse(base)
    for zone, old in zip(found.zones, before.zones, strict=True):
        assert float(zone.planning.net_cone) == pytest.approx(1.1 * float(old.planning.net_cone))
        assert zone.cetl_mw == (old.cetl_mw - 1000 if zone.name == "MAAC" else old.cetl_mw)


def test_a_total_is_shared_in_tenths_and_rows_of_no_mw_go():
    found = cases(sweep(SUBSIDIZED | {"values": [100, 0.1, 0]}))
    assert [[float(row.mw) for row in case.offers[2:]] for case in found] == [[33.3, 66.7], [0.1], []]


def test_qualified_mw_move_with_the_offers():
    book = BOOK | {"resources": [{"resource": "wind", "zone": "RTO", "qualified_mw": 12}]}
    found = cases(sweep(SUBSIDIZED | {"values": [300, 0]}, case=book))
    assert [case.facts["wind"].qualified_mw for case in found] == [102, 2]


def test_blocks_and_elections_shrink_with_their_offers():
    book = bra(offer("A", 120, 0), offer("B", 60, 150, min_mw=40), elections=["B"])
    found = cases(sweep(read_axis("offers[resource=B].mw:scale=0.9,0.5,0"), case=book))
    assert [[(row.mw, row.min_mw) for row in case.offers[1:]] for case in found] == [[(54, 40)], [(30, 30)], []]
    assert [len(case.elections) for case in found] == [1, 1, 0]


def test_the_warnings_of_a_point_are_not_lost_and_versions_are_no_figures():
    book = BOOK | {"resources": [{"resource": "A", "zone": "RTO", "qualified_mw": 120, "must_offer": True}]}
    result = gridclear.run(sweep(read_axis("offers[resource=A].mw=120,100"), case=book))
    assert [bool(each.warning) for each in result.points] == [False, True]
    assert result.warnings == (f"1 of 2 points have warnings. Point 2: {result.points[1].warning}",)
    assert "rules_version" not in result.points[0].figures


def test_retiring_takes_the_mw_in_all_from_the_cheapest_rows():
    found = cases(sweep(read_axis("offers[zone=RTO].mw:retire=0,50,160,210")))
    assert [{row.resource: float(row.mw) for row in case.offers} for case in found] == [
        {"A": 120, "B. 1": 60, "wind": 10, "sun": 20},
        {"A": 80, "B. 1": 60, "wind": 6.7, "sun": 13.3},
        {"B. 1": 50},
        {},
    ]
    (point,) = gridclear.run(sweep(read_axis("offers.mw:retire=210.1"))).points
    assert point.error == "offers.mw:retire is 210.1 MW, but those rows have 210.0 MW"


def test_building_adds_one_resource_and_can_follow_a_retirement():
    axes = "offers[zone=RTO].mw:retire=30", "offers[zone=RTO].mw:build=0,30"
    result = gridclear.run(sweep(*map(read_axis, axes), outputs=["zones.RTO.price", "awards.Added RTO.cleared_mw"]))
    price = gridclear.run(BOOK).zones["RTO"].price
    assert [each.figures["awards.Added RTO.cleared_mw"] for each in result.points] == [None, 30]
    assert result.points[1].figures["zones.RTO.price"] == price
    (case,) = cases(sweep(read_axis("offers[zone=RTO,resource=Gas,price=70,subsidized=true].mw:build=5")))
    assert case.offers[-1].to_dict() == {"resource": "Gas", "zone": "RTO", "subsidized": True, "mw": 5, "price": 70}


@pytest.mark.parametrize(
    ("example", "retire", "build", "figure"),
    [
        ("pjm-bra", "offers[zone=RTO].mw:retire=0,2000", "offers[zone=RTO].mw:build=2000", "zones.RTO.price"),
        ("nyiso-spot", "offers[zone=NYC].mw:retire=0,100", "offers[zone=NYC].mw:build=100", "zones.NYC.price"),
        ("isone-fca", "offers[status=existing].mw:retire=0,500", "offers[status=new].mw:build=500", "auction_price"),
        ("energy", "offers[bus=3].max_mw:retire=0,1000", "offers[bus=1].max_mw:build=20", "total_cost"),
    ],
)
def test_in_every_market_retiring_raises_the_price_and_building_lowers_it(example, retire, build, figure):
    def figures(axis):
        result = gridclear.run(sweep(read_axis(axis), case=EXAMPLES[example](), outputs=[figure]))
        assert not result.failed, result.warnings
        return [each.figures[figure] for each in result.points]

    (built,), (base, retired) = figures(build), figures(retire)
    assert built < base < retired


def test_adding_to_many_offers_says_that_each_grows():
    (warning,) = gridclear.run(sweep(read_axis("offers.mw:add=1"))).warnings
    assert warning == "offers.mw: add changes each of 4 rows. To move their total, use retire or build."


HOURLY = {
    "kind": "energy",
    "buses": [{"name": "1", "load_mw": [50, 50]}],
    "resources": [{"resource": name, "participant": name, "bus": "1"} for name in ("gas", "oil")],
    "offers": [
        {"resource": "gas", "max_mw": 100, "price": 20, "by_period": [{"period": 2, "max_mw": 80}]},
        {
            "resource": "oil",
            "max_mw": 100,
            "price": 90,
            "by_period": [{"period": 1, "cost_curve": [{"mw": 0, "cost": 0}, {"mw": 100, "cost": 9500}]}],
        },
    ],
    "generators": [
        {"name": "coal", "bus": "1", "max_mw": 9, "price": 30, "by_period": [{"period": 1, "startup_cost": 5}]}
    ],
}


@pytest.mark.parametrize(
    ("axis", "unit", "rows"),
    [
        ("offers.max_mw:scale=0.4", "gas", "offers"),
        ("offers.max_mw:retire=10", "gas", "offers"),
        ("offers[resource=gas].max_mw=40", "gas", "offers"),
        ("offers.1.max_mw=40", "gas", "offers.1"),
        ("offers.price:add=1", "oil", "offers"),
        ("generators.startup_cost=7", "coal", "generators"),
    ],
)
def test_an_axis_says_that_by_period_overrules_it(axis, unit, rows):
    result = gridclear.run(sweep(read_axis(axis), case=HOURLY))
    (warning,) = [each for each in result.warnings if "by_period" in each]
    assert result.failed == 0
    assert f"for 1 unit, such as '{unit}'" in warning
    assert warning.endswith(f"vary a field of {rows}.by_period.")


def test_by_period_is_found_in_the_day_ahead_of_a_real_time_case():
    case = energy.real_time()
    case["day_ahead"]["offers"][0]["by_period"] = [{"period": 1, "no_load_cost": 1}]
    result = gridclear.run(sweep(read_axis("day_ahead.offers.no_load_cost=2"), case=case))
    assert any(each.endswith("vary a field of day_ahead.offers.by_period.") for each in result.warnings)


@pytest.mark.parametrize(
    "axis", ["offers[resource=oil].max_mw=40", "offers.2.max_mw=40", "offers.min_mw=0", "offers.max_mw:build=5"]
)
def test_an_axis_that_no_period_overrules_says_nothing_of_it(axis):
    assert not any("by_period" in each for each in gridclear.run(sweep(read_axis(axis), case=HOURLY)).warnings)


def test_the_values_by_period_have_an_axis_of_their_own():
    hourly = sweep(read_axis("offers.by_period.max_mw:scale=0.5"), case=HOURLY)
    assert [each.max_mw for each in cases(hourly)[0].offers[0].in_periods(2)] == [100, 40]
    assert not any("by_period" in each for each in gridclear.run(hourly).warnings)


def test_a_path_reaches_into_lists():
    (case,) = cases(sweep(read_axis("zones.demand_curve.mw:scale=2"), read_axis("zones.demand_curve.1.price=50")))
    assert [(each.mw, each.price) for each in case.zones[0].demand_curve] == [(200, 50), (400, 0)]


def test_a_greater_share_elects_all_that_a_smaller_one_does_and_each_draw_differs():
    axis = read_axis("elections[subsidized=false]:share=0,0.25,0.5,1")
    elected = [{row.resource for row in case.elections} for case in cases(sweep(axis, case=pjm.election(), draws=2))]
    assert [len(each) for each in elected[::2]] == [0, 2, 4, 8]
    assert elected[2] < elected[4] != elected[5]


def test_draws_follow_the_seed_and_are_alike_in_every_cell():
    def drawn(seed):
        axes = SUBSIDIZED | {"values": [10, 50]}, OWN_PRICE | {"normal": [150, 10]}
        return [each.values["bid"] for each in gridclear.run(sweep(*axes, draws=20, seed=seed)).points]

    first = drawn(1)
    assert first == drawn(1) != drawn(2)
    assert (first[:20], len(set(first))) == (first[20:], 20)
    assert all(round(each, 2) == each and 110 < each < 190 for each in first)


def test_row_order_changes_nothing():
    for seed in range(10):
        book = random_book(seed, "election")
        book["offers"] += [offer(name, 1, 0, "Z0", subsidized=name != "Z") for name in "WXYZ"]
        axes = SUBSIDIZED | {"uniform": [0, 99]}, read_axis("elections[subsidized=false]:share=0.5")
        result = gridclear.run(sweep(*axes, case=book, draws=2))
        random.Random(seed).shuffle(book["offers"])
        assert (result.failed, gridclear.run(sweep(*axes, case=book, draws=2))) == (0, result)


def test_a_failed_point_says_why_and_sinks_no_other():
    result = gridclear.run(sweep(OWN_PRICE | {"values": [100, 100.001, 200]}))
    assert [each.status for each in result.points] == ["succeeded", "failed", "succeeded"]
    assert "1 of 3 points failed. Point 2: offers, row 2 (B. 1), price: 100.001 is finer" in result.warnings[0]
    assert result.points[2].figures["zones.RTO.price"] == 150


def test_any_kind_can_be_swept():
    result = gridclear.run(sweep(read_axis("cone=3,5"), case=isone.fca(), outputs=["price", "awards.Nobody.revenue"]))
    assert [each.figures["price"] for each in result.points] == [3, 4.19]
    assert result.warnings[0].startswith("awards.Nobody.revenue gives no figure at any point")


def test_a_sweep_stops_when_it_is_no_longer_wanted():
    with watching(lambda note: note != "points: 1 of 2 done"), pytest.raises(Cancelled):
        gridclear.run(sweep(OWN_PRICE | {"values": [1, 2]}))


def test_the_example_shows_when_electing_pays():
    summary = gridclear.run(sweeps.should_i_elect()).summary
    margin = {tuple(cell.values.values()): cell.figures["my_margin"].mean for cell in summary}
    assert margin[2000, 1] > margin[2000, 0]
    assert margin[8000, 1] < 0 == margin[8000, 0]


def test_the_checker_refuses_a_table_that_is_not_the_design():
    case = sweep(SUBSIDIZED | {"values": [10, 50]}, OWN_PRICE | {"uniform": [100, 200]}, draws=2)
    result = gridclear.run(case).to_dict()
    assert gridclear.check(case, result) == []
    for path in [
        ("failed",),
        ("points", 3, "values", "mw"),
        ("points", 3, "values", "bid"),
        ("points", 0, "figures", "days"),
    ]:
        assert gridclear.check(case, changed(result, path, lambda value: value + 1)), path
    for emptied in ("values", "figures"):
        assert gridclear.check(case, changed(result, ("summary", 0, emptied), lambda _: {})), emptied
    assert gridclear.check(case, result | {"points": result["points"][1:]}) == ["points: there are 3, but should be 4"]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            sweep(read_axis("zones.planing.net_cone=1")),
            "vary, row 1, field: 'planing' is not a field that can vary; did",
        ),
        (sweep(read_axis("zones.planning.net_cone=1")), "finds nothing in the case"),
        (sweep(read_axis("price_cap:scale=2")), "finds nothing in the case"),
        (sweep(read_axis("price_cap.x=2")), "finds nothing in the case"),
        (sweep(read_axis("kind=offer-cap")), "'kind' is not a field that can vary"),
        (sweep(read_axis("offers[owner=Ash].price=1")), "where: 'owner' is not a field of offers"),
        (sweep(read_axis("offers[participant=Elm].price=1")), "offers[participant=Elm].price finds nothing"),
        (sweep(read_axis("offers.zone:add=1")), "add needs a number"),
        (sweep(read_axis("offers.mw:scale=a")), "must be numbers"),
        (sweep(read_axis("offers:share=1")), "share is for a table that only lists resources"),
        (sweep(read_axis("offers.price:retire=1")), "retire is for the MW of a table of resources"),
        (sweep(read_axis("bids.mw:retire=1"), case=EXAMPLES["energy-day"]()), "bids.mw goes by period"),
        (sweep(read_axis("offers.mw:build=-1")), "cannot be negative"),
        (sweep(read_axis("offers[zone=Mars].mw:retire=1")), "finds nothing in the case"),
        (sweep(read_axis("elections:share=50")), "between 0 and 1"),
        (sweep(read_axis("price_cap=1..2")), "span count: is missing"),
        (sweep(OWN_PRICE), "give one of values"),
        (sweep(read_axis("price_cap=1"), draws=2), "nothing is drawn"),
        (sweep(read_axis("price_cap=uniform(1,2)"), read_axis("fpr=1,2"), draws=5001), "at most 10,000"),
        (sweep(read_axis("price_cap=1"), read_axis("price_cap=2")), "is a column already"),
        (sweep(read_axis("price_cap=1"), outputs=["zone.RTO.price"]), "did you mean 'zones'"),
        (sweep(read_axis("price_cap=1"), outputs=[{"formula": "price_cap ** 2"}]), "may hold only numbers"),
        (sweep(read_axis("price_cap=1"), outputs=[{"formula": "2 * cap"}]), "'cap' is not the name of an earlier"),
        (sweep(read_axis("price_cap=1"), case="case.json"), "only a sweep's file on disk may name another file"),
        (sweep(read_axis("seed=1"), case=sweep()), "cannot be a sweep itself"),
        (sweep(read_axis("price_cap=1"), case=bra(offer("A", -1, 0))), "offers, row 1 (A), mw: must not be negative"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_point_runs(case, words):
    assert words in refusal(case)


def test_the_command_takes_a_case_with_options_or_a_sweeps_file(command, tmp_path):
    write_example("election", tmp_path / "base")
    axis, price = "offers[resource=H].price=39.95,41", "zones.RTO.competitive_price"
    command("sweep", "base/case.json", "--vary", axis, "--output", price, "--out", "out")
    assert (tmp_path / "out/result-points.csv").read_text().splitlines() == [
        f"point,offers[resource=H].price,{price},status,error",
        "1,39.95,40.0,succeeded,",
        "2,41,41.0,succeeded,",
    ]
    (tmp_path / "sweep.json").write_text(json.dumps(sweep(read_axis(axis), case="base/case.json")))
    second = gridclear.run(json.loads(command("sweep", "sweep.json", "--point", 2).stdout))
    assert second.case_hash == json.loads((tmp_path / "out/result.json").read_text())["points"][1]["case_hash"]


def test_frames_go_in_and_come_out():
    frames = gridclear.run(BOOK | {"offers": pandas.DataFrame(BOOK["offers"])}).frames()
    assert frames["awards"].set_index("resource").cleared_mw.to_dict() == {"A": 120, "B. 1": 0, "sun": 20, "wind": 10}
    assert frames["awards"].attrs["units"]["price"] == "$/MW-day"
