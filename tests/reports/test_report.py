"""The HTML report, and the figures behind its charts."""

from itertools import pairwise
from xml.etree import ElementTree

import httpx
import pytest

import gridclear
from gridclear import hosting
from gridclear.examples import EXAMPLES, pjm
from gridclear_reports.chart import Bars, Line, Plot
from gridclear_reports.charts import charts_of
from gridclear_reports.drawing import to_svg
from gridclear_reports.report import to_html
from tests.books import zone
from tests.console.visitor import Page
from tests.house import PARAMETERS


def parsed(html):
    return Page(httpx.Response(200, html=html))


def passes_through(line, x, y):
    """Within the rounding of MW and prices."""
    for (x0, y0), (x1, y1) in pairwise(zip(line.x, line.y, strict=True)):
        if x0 - 0.2 <= x <= x1 + 0.2:
            heights = (y0, y1) if x0 == x1 else [y0 + (y1 - y0) * (at - x0) / (x1 - x0) for at in (x - 0.2, x + 0.2)]
            if min(heights) - 0.02 <= y <= max(heights) + 0.02:
                return True
    return False


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "pjm-bra"])
def test_every_example_has_a_report_with_charts_that_needs_nothing_else(name):
    page = parsed(to_html(gridclear.run(EXAMPLES[name]())))
    assert "svg" in [tag for tag, _ in page.tags]
    targets = [value for _, held in page.tags for key, value in held.items() if key.endswith(("href", "src"))]
    assert all(target.startswith("#") for target in targets)
    ids = [held["id"] for _, held in page.tags if "id" in held]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    "case", [pjm.election(), pjm.market_power(), pjm.full_size(), pjm.full_size() | {"subsidy_rule": "pro-rata"}]
)
def test_the_drawn_curves_cross_at_the_price_in_every_price_region(case):
    result = gridclear.run(case)
    charts, prices = {chart.title: chart for chart in charts_of(result)}, next(iter(result.runs.values()))
    for name, each in result.zones.items():
        chart = charts[f"Supply and demand in {name}"]
        supply, (x,), (y,) = chart.lines[0], chart.lines[-1].x, chart.lines[-1].y
        assert y == prices[name]
        assert chart.x_range[0] < x < chart.x_range[1]
        assert passes_through(supply, x, y), name
        if each.price_region == name:
            assert passes_through(chart.lines[-2], x, y), name
        stated = next(row.get("cetl_mw", 0) for row in case["zones"] if row["name"] == name)
        assert (supply.x[0], chart.lines[-2].label) == (stated, "Demand")


def test_the_spot_auctions_curves_cross_at_its_prices():
    for chart in charts_of(gridclear.run(EXAMPLES["nyiso-spot"]()))[:3]:
        supply, demand, cleared = chart.lines
        assert all(passes_through(line, *cleared.x, *cleared.y) for line in (supply, demand)), chart.title


def test_the_elections_steps_are_those_of_the_worked_example():
    chart = next(chart for chart in charts_of(gridclear.run(pjm.election())) if "election" in chart.title)
    assert (chart.lines[0].y, chart.lines[1].y) == ([40, 39.49, 39.75, 40], [40, 39.9])


def test_the_five_rules_are_compared():
    prices = charts_of(gridclear.compare(pjm.election()))[0]
    assert dict(zip(prices.names, prices.series["Price"], strict=True)) == {
        "none": 39.9,
        **dict.fromkeys(("mopr", "election", "repricing", "pro-rata"), 40),
    }


@pytest.mark.parametrize("name", ["<script>x</script>", r"$\frac{$ & ]]>", "_hidden", "電力 ⚡"])
def test_a_name_stays_text(name):
    svg = ElementTree.fromstring(to_svg(Bars(name, "", name, [name], {name: [1], "other": [2]})))
    assert ([*svg.itertext()].count(name), svg.get("aria-label")) == (3, name)
    offers = [{"resource": name, "zone": name, "mw": 1, "price": 1}]
    case = PARAMETERS | {"subsidy_rule": "none", "zones": [zone(name, (100, 300), (200, 0))], "offers": offers}
    page = parsed(to_html(gridclear.run(case)))
    assert (f"Supply and demand in {name}" in page.text, [tag for tag, _ in page.tags].count("script")) == (True, 1)


def test_an_empty_book_is_drawn():
    assert "Cleared at $300.00" in to_html(gridclear.run(PARAMETERS | {"offers": []}))


def shapes(chart, name):
    return ElementTree.fromstring(to_svg(chart)).findall(f".//{{*}}{name}")


def places_of(chart, axis):
    return {each.text: float(each.get(axis)) for each in shapes(chart, "text")}


def test_a_point_is_drawn_at_the_ticks_that_name_it():
    lines = [Line("Cleared", [152_000], [39.8], "dots")]
    plot = Plot("", "", "MW", "$", lines, (149_500, 155_000), (39.45, 40.05))
    (dot,) = shapes(plot, "circle")
    across, up = places_of(plot, "x"), places_of(plot, "y")
    assert (float(dot.get("cx")), float(dot.get("cy"))) == (across["152,000"], up["39.8"])
    assert (across["150,000"] < across["154,000"], up["40.0"] < up["39.5"]) == (True, True)


@pytest.mark.parametrize(
    ("is_stacked", "ends"),
    [(False, [(0, 20), (-20, 0), (0, 40), (-20, 0)]), (True, [(0, 20), (-20, 0), (20, 60), (-40, -20)])],
)
def test_a_bar_runs_between_the_ticks_of_its_values(is_stacked, ends):
    bars = Bars("", "", "$", ["a", "b"], {"one": [20, -20], "two": [40, -20]}, stacked=is_stacked)
    across = places_of(bars, "x")
    for bar, (start, end) in zip(shapes(bars, "rect")[:4], ends, strict=True):
        left, width = float(bar.get("x")), float(bar.get("width"))
        assert (left, left + width) == pytest.approx((across[str(start)], across[str(end)]))


@pytest.mark.parametrize("values", [[], [0, 0], [5], [-3, -3], [1e-7, 2e-7], [1e12, 1e12 + 0.001], [-1e11, 1e11]])
def test_flat_empty_or_extreme_figures_stay_in_the_picture(values):
    names = ["電" * 200] * len(values)
    plot = Plot("", "", "", "", [Line("電" * 200, values, values, "dots")] * 2, y_range=(0, 0))
    for chart in (plot, Bars("", "", "", names, {"one": values})):
        marks = [each.get("cx") or each.get("x") for each in shapes(chart, "circle") + shapes(chart, "rect")]
        assert all(0 <= float(each) <= 370 for each in marks)


def test_a_sweep_draws_a_line_for_each_choice():
    margins = charts_of(gridclear.run(EXAMPLES["should-i-elect"]() | {"draws": 2}))[-1]
    assert (margins.x_label, margins.y_label) == ("subsidized_mw", "my_margin")
    assert {line.label: line.x for line in margins.lines} == {
        f"i_elect = {n}": (1000, 2000, 4000, 8000) for n in (0, 1)
    }
    assert margins.lines[0].y[-1] == 0 > margins.lines[1].y[-1]


@pytest.mark.parametrize(
    ("design", "x"),
    [
        ({"vary": [{"field": "subsidy_rule", "values": ["none", "wrong", "mopr"]}]}, (0, 2)),
        ({"vary": [{"field": "price_cap", "uniform": [30, 30]}], "draws": 2}, (30, 30)),
        ({"vary": [{"field": "elections", "values": [[], ["G"]]}]}, (0, 1)),
    ],
)
def test_a_sweep_of_words_draws_or_lists_is_drawn_without_its_failed_points(design, x):
    (chart,) = charts_of(gridclear.run({"kind": "sweep", "case": pjm.election(), "outputs": ["cleared_mw"], **design}))
    assert (chart.lines[0].x, "<svg" in to_svg(chart)) == (x, True)


def test_uplift_by_rule_adds_up_to_the_results_and_a_participant_gets_only_its_own():
    result = gridclear.run(EXAMPLES["energy"]())
    statement = hosting.auction_rules("energy").statement(result, "Owner of G2")
    for report, uplift in ((result, lambda each: each.total_uplift), (statement, lambda each: each.uplift["G2"])):
        charts = {chart.title: chart for chart in charts_of(report)}
        drawn = [sum(parts) for parts in zip(*charts["Uplift by pricing rule"].series.values(), strict=True)]
        assert drawn == pytest.approx([uplift(each) for each in result.pricing.values()], abs=0.02)
    assert charts["Dispatch"].names == ["G2"]


def test_a_report_leads_with_the_price_and_why():
    top = to_html(gridclear.run(pjm.election())).partition("<main>")[2].partition("<nav")[0]
    assert all(words in top for words in ("$40.00", "<h2>Why</h2>", "39.75"))
