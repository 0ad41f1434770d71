"""A random book, written in each layout that people keep, is the same case. The draws are seeded."""

import json
import random
from datetime import date, datetime, time, timedelta

import pytest

import gridclear
from tests.files.sheets import Formula, as_csv, as_workbook, load, shown_as

SEEDS = range(12)
CURVE = [{"mw": 100, "price": 300}, {"mw": 9000, "price": 0}]
NYISO_CURVE = [{"mw": 100, "price": 20}, {"mw": 9000, "price": 0}]
MARKETS = {
    "pjm-bra": {
        "delivery_year": "2021/2022",
        "subsidy_rule": "none",
        "zones": [{"name": "Rto", "demand_curve": CURVE}],
    },
    "nyiso-spot": {"month": "2015-07", "zones": [{"name": "Rto", "demand_curve": NYISO_CURVE}]},
}
UNITS = {"pjm-bra": "$/MW-day", "nyiso-spot": "$/kW-month"}


def random_book(draw):
    """Each resource's name, owner and segments."""
    return [
        (
            f"{draw.choice(['Ash', 'Élan', 'Total Gas', 'Oak, Inc'])} {number}",
            draw.choice(["Ash Power", "Birch"]),
            [
                (draw.randint(1, 9999) / 10, price / 100)
                for price in sorted(draw.sample(range(1500), draw.randint(1, 4)))
            ],
        )
        for number in range(draw.randint(2, 8))
    ]


def plain(book, unit, draw):
    rows = [[name, owner, "Rto", mw, price] for name, owner, segments in book for mw, price in segments]
    return [["resource", "participant", "zone", "mw", "price"], *rows]


def across(book, headings):
    rows = [[name, owner, "Rto", *(cell for each in segments for cell in each)] for name, owner, segments in book]
    return [["Resource", "Owner", "Zone", *headings], *(row + [""] * (11 - len(row)) for row in rows)]


def side_by_side(book, unit, draw):
    mw, price = draw.choice([("MW {}", "Price {}"), ("Segment {} MW", "Segment {} Price"), ("qty_{}", "Offer{}")])
    return across(book, [each.format(number) for number in range(1, 5) for each in (mw, price)])


def side_by_side_from_pandas(book, unit, draw):
    return across(book, [f"{each}{suffix}" for suffix in ("", ".1", ".2", ".3") for each in ("MW", "Price")])


def side_by_side_with_zeros_and_a_total(book, unit, draw):
    header, *rows = side_by_side(book, unit, draw)
    return [[*header, "Total MW"], *([*(cell or 0 for cell in row), sum(filter(None, row[3::2]))] for row in rows)]


def segments_above(book, unit, draw):
    header, *rows = across(book, ["MW", f"Price ({unit})"] * 4)
    labels = [cell for number in range(1, 5) for cell in (f"Segment {number}", "")]
    return [[*header[:3], *labels], ["", "", "", *header[3:]], *rows]


def units_row(book, unit, draw):
    header, *rows = plain(book, unit, draw)
    return [header, [draw.choice(["", "Units"]), "", "", "(MW)", unit], *rows]


def units_in_cells(book, unit, draw):
    header, *rows = plain(book, unit, draw)
    return [header, *([*row[:3], f"{row[3]} MW", f"${row[4]}{unit[1:]}"] for row in rows)]


def total(book, unit, draw):
    rows = plain(book, unit, draw)
    label = draw.choice(["Total", "TOTAL:", "Grand total", "Rto total", ""])
    return [*rows, [label, "", "", sum(row[3] for row in rows[1:]), ""]]


def subtotals(book, unit, draw):
    rows = plain([], unit, draw)
    for each in book:
        rows += [*plain([each], unit, draw)[1:], ["Subtotal", "", "", sum(mw for mw, _ in each[2]), ""]]
    return [*rows, total(book, unit, draw)[-1]]


def zero_mw(book, unit, draw):
    rows = plain(book, unit, draw)
    for name, owner in (("On outage", "Birch"), book[0][:2]):
        rows.insert(draw.randint(1, len(rows)), [name, owner, "Rto", draw.choice([0, "0.0"]), draw.choice([0, ""])])
    return rows


def trade_words(book, unit, draw):
    words = [["Unit Name", "Asset"], ["Seller", "COMPANY"], ["LDA", "Locality"], ["UCAP MW", "Offer (MW)"]]
    return [[*map(draw.choice, words), f"Offer {unit}"], *plain(book, unit, draw)[1:]]


def other_letter_case(book, unit, draw):
    header, *rows = plain(book, unit, draw)
    for row in rows:
        row[2] = draw.choice(["RTO", "rto"])
    owners = [row[1] for row in rows]
    for row in rows[:1] * (owners.count(owners[0]) > 2):
        row[1] = row[1].upper()
    return [header, *rows]


def report(book, unit, draw):
    header, *rows = ([*row, draw.choice(["", "checked"]), 7.1] for row in plain(book, unit, draw))
    header[-2:] = ["Remarks", "Heat rate (MMBtu/MWh)"]
    return [[f"Offers, in {unit}"], [], header, rows[0], header, *rows[1:]]


BOOK_LAYOUTS = [
    *(side_by_side, side_by_side_from_pandas, side_by_side_with_zeros_and_a_total, segments_above),
    *(units_row, units_in_cells, total, subtotals, zero_mw, trade_words, other_letter_case, report),
]


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("layout", BOOK_LAYOUTS)
def test_a_book_in_any_layout_is_the_same_case(tmp_path, layout, kind):
    case = {"kind": kind, **MARKETS[kind]}
    for seed in SEEDS:
        book = random_book(draw := random.Random(seed))
        header, *rows = plain(book, UNITS[kind], draw)
        meant = gridclear.parse(case | {"offers": [dict(zip(header, row, strict=True)) for row in rows]})
        write = as_workbook if seed % 2 else as_csv
        assert load(tmp_path, case, offers=write(layout(book, UNITS[kind], draw))).to_dict() == meant.to_dict(), seed


def test_one_workbook_holds_a_whole_case(tmp_path):
    for seed in SEEDS:
        book = random_book(draw := random.Random(seed))
        electing = [name for name, _, _ in book if draw.random() < 0.5]
        offers = [[name, mw, shown_as(price, "$0.00")] for name, _, segments in book for mw, price in segments]
        sheets = {
            "Parameters": [["Parameter", "Value"], ["Kind", "pjm-bra"], ["Delivery year", "2021/2022", "a remark"]],
            "Zones": [["LDA", "Demand curve", "MOPR Floor"], ["Rto", json.dumps(CURVE), 200]],
            "Resources": [["Unit", "Owner", "LDA", "Subsidized?"], *([n, o, "RTO", "No"] for n, o, _ in book)],
            "Offers": [["Unit", "UCAP MW", "Offer"], *offers, ["Total", Formula("=SUM(B2:B9)"), ""]],
            "Election": [["Unit", "Elect?"], *([name, "Y" if name in electing else "N"] for name, _, _ in book)],
        }
        sheets["Parameters"].append(["subsidy_rule", "election"])
        (tmp_path / "book.xlsx").write_bytes(as_workbook(sheets))
        meant = MARKETS["pjm-bra"] | {
            "kind": "pjm-bra",
            "subsidy_rule": "election",
            "zones": [{"name": "Rto", "demand_curve": CURVE, "reference_price": 200}],
            "resources": [{"resource": n, "participant": o, "zone": "Rto", "subsidized": False} for n, o, _ in book],
            "offers": [{"resource": name, "mw": mw, "price": price.value} for name, mw, price in offers],
            "elections": electing,
        }
        assert gridclear.load(tmp_path / "book.xlsx").digest() == gridclear.parse(meant).digest(), seed


HOURS = {
    "numbers": lambda hour: hour + 1,
    "from zero": lambda hour: hour,
    "hours ending": lambda hour: f"HE{hour + 1:02}",
    "clock": lambda hour: f"{hour}:00",
    "clock in a workbook": lambda hour: shown_as(time(hour), "h:mm"),
}
TIMES = {
    "times": lambda hour: f"1/{17 + (hour + 7) // 24}/2022 {(hour + 7) % 24}:00",
    "times in a workbook": lambda hour: shown_as(
        datetime.combine(date(2022, 1, 7), time()) + timedelta(hours=hour), "m/d/yyyy h:mm"
    ),
}


def random_day(draw):
    hours = draw.randint(2, 24)

    def profile():
        return [draw.randint(0, 9999) / 10 for _ in range(hours)]

    return {
        "kind": "energy",
        "buses": [{"name": name, "load_mw": profile()} for name in ("North", "101")],
        "generators": [
            {"name": "wind", "bus": "North", "max_mw": 1000, "price": 0, "available_mw": profile()},
            {"name": "gas", "bus": "101", "max_mw": 2000, "price": 30},
        ],
        "resources": [{"resource": "mill", "bus": "101"}],
        "bids": [{"resource": "mill", "type": "demand", "mw": profile(), "price": price} for price in (90, 40)],
    }


@pytest.mark.parametrize("name", HOURS)
def test_hours_across_the_columns_are_the_same_case(tmp_path, name):
    for seed in SEEDS:
        case = random_day(random.Random(seed))
        hours = [HOURS[name](hour) for hour in range(len(case["buses"][0]["load_mw"]))]
        buses = [["Node", *hours], *([each["name"], *each["load_mw"]] for each in case["buses"])]
        bids = [
            ["Resource", "Type", "Price", *hours],
            *(["mill", "Demand", b["price"], *b["mw"]] for b in case["bids"]),
        ]
        write = as_workbook if seed % 2 or "workbook" in name else as_csv
        assert load(tmp_path, case, buses=write(buses), bids=write(bids)).digest() == gridclear.parse(case).digest()


@pytest.mark.parametrize("name", HOURS | TIMES)
def test_a_row_for_each_hour_is_the_same_case(tmp_path, name):
    for seed in SEEDS:
        case, hour = random_day(draw := random.Random(seed)), (HOURS | TIMES)[name]
        loads = [[each["name"], hour(n), mw] for each in case["buses"] for n, mw in enumerate(each["load_mw"])]
        draw.shuffle(loads)
        wind = [["wind", "north", 1000, 0, hour(n), mw] for n, mw in enumerate(case["generators"][0]["available_mw"])]
        steps = enumerate(zip(*(each["mw"] for each in case["bids"]), strict=True))
        bids = [["mill", "demand", hour(n), first, 90, second, 40] for n, (first, second) in steps]
        tables = {
            "buses": [["Bus", "Hour", "Load (MW)"], *loads],
            "generators": [
                ["Unit", "Bus", "Pmax", "Price", "Period", "Available"],
                *wind,
                ["gas", 101, 2000, 30, "", ""],
            ],
            "bids": [["Resource", "Type", "Hour", "MW 1", "Price 1", "MW 2", "Price 2"], *bids],
        }
        write = as_workbook if seed % 2 or "workbook" in name else as_csv
        read = load(tmp_path, case, **{table: write(rows) for table, rows in tables.items()})
        assert read.digest() == gridclear.parse(case).digest(), seed


def test_offers_that_change_by_period_are_the_same_case(tmp_path):
    for seed in SEEDS:
        case = random_day(draw := random.Random(seed))
        hours = range(1, len(case["buses"][0]["load_mw"]) + 1)
        prices = {hour: draw.choice([30, 45.5]) if hour > 1 else 30 for hour in hours}
        changes = [{"period": hour, "price": price} for hour, price in prices.items() if price != 30]
        case["generators"] = [case["generators"][1] | ({"by_period": changes} if changes else {})]
        case["bids"] = [case["bids"][0] | {"price": list(prices.values())}]
        [mw], header = (each["mw"] for each in case["bids"]), ["Unit", "Bus", "Pmax", "Price", "HE"]
        every_hour = [header, *(["gas", 101, 2000, price, hour] for hour, price in prices.items())]
        changes_alone = [header, ["gas", 101, 2000, 30, ""], *(["gas", "", "", 45.5, c["period"]] for c in changes)]
        down = [
            ["Resource", "Type", "Hour", "MW", "Price"],
            *(["mill", "demand", h, mw[h - 1], prices[h]] for h in hours),
        ]
        hourly = [f"{name} HE{hour}" for hour in hours for name in ("MW", "Price")]
        pairs = [cell for hour in hours for cell in (mw[hour - 1], prices[hour])]
        across = [["Resource", "Type", *hourly], ["mill", "demand", *pairs]]
        for units, bids in ((every_hour, down), (changes_alone, across)):
            assert load(tmp_path, case, generators=units, bids=bids).digest() == gridclear.parse(case).digest(), seed


MONTHS = ["%b-%y", "%B %Y", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%Y", "%Y/%m/%d", "%d-%b-%y", "%m/%d/%Y 0:00", None]


@pytest.mark.parametrize("form", MONTHS)
def test_months_as_spreadsheets_show_them_are_the_same_case(tmp_path, form):
    for seed in SEEDS:
        draw = random.Random(seed)
        first = draw.randint(12 * 2010, 12 * 2040)
        prices = {date(each // 12, each % 12 + 1, 1): draw.randint(0, 20) for each in range(first, first + 12)}
        case = {
            "kind": "scr-floor",
            "enrollments": [],
            "monthly_forecast": [{"month": f"{m:%Y-%m}", "price": p} for m, p in prices.items()],
        }
        rows = [
            ["Month", "Price"],
            *([m.strftime(form) if form else shown_as(m, "mmm-yy"), p] for m, p in prices.items()),
        ]
        read = load(tmp_path, case, monthly_forecast=as_csv(rows) if form else as_workbook(rows))
        assert read.digest() == gridclear.parse(case).digest(), seed
