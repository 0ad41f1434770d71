"""What could change a price or an award is read or refused. Anything else is a warning."""

import pytest

import gridclear
from gridclear_schemas.files.tables import Reading, read_table
from gridclear_schemas.pjm.bra import ResourceFacts, Segment
from gridclear_schemas.pjm.performance import MeterReading
from tests.books import bra, offer
from tests.files.sheets import load, refusal

TWO = bra(offer("a", 120, 0), offer("b", 60, 150))
DAY = {
    "kind": "energy",
    "buses": [{"name": "1", "load_mw": [10, 20]}],
    "generators": [{"name": "gas", "bus": "1", "max_mw": 50, "price": 30}],
    "resources": [{"resource": "mill", "bus": "1"}],
}


def beside(heading, first, second):
    return [["resource", "zone", "mw", "price", heading], ["a", "RTO", 120, 0, first], ["b", "RTO", 60, 150, second]]


@pytest.mark.parametrize(
    "column",
    [
        ("Additional MW", "", 20),
        ("Winter price", 5, 170),
        ("Price adder", "", "$12.50"),
        ("UCAP", 110, 55),
        ("Alt ($/MW-day)", 1, 2),
        ("Hour", 1, 2),
        ("HE7", 10, 20),
        ("Status", "Active", "Withdrawn"),
        ("Status", "Approved", "Draft"),
        ("Notes", "", "CANCELLED - see email"),
        ("Include?", "yes", "no"),
        ("Submit", "x", ""),
        ("Exclude", "no", "yes"),
        ("All or nothing", "Y", "Y"),
        ("Delivery Year", "2021/2022", "2022/2023"),
        ("Buy/Sell", "Buy", "Buy"),
        ("Units", "kW", "kW"),
    ],
    ids=str,
)
def test_a_column_that_may_change_a_row_is_refused_until_it_is_ignored(tmp_path, column):
    told = refusal(tmp_path, TWO, offers=beside(*column))
    assert told.startswith(f"offers.csv, offers, row 1, {column[0]}: is not a known column")
    assert "ignore_columns" in told
    for ignored in ([column[0].upper()], {"offers": [column[0]]}):
        case = load(tmp_path, TWO | {"ignore_columns": ignored}, offers=beside(*column))
        assert (case.digest(), case.warnings()) == (gridclear.parse(TWO).digest(), [])


@pytest.mark.parametrize(
    "column",
    [
        ("Remarks", "was withdrawn last year, now back", ""),
        ("Heat rate (Btu/kWh)", 7100, 10500),
        ("Capacity factor", 0.9, 0.05),
        ("Fuel price", 3.1, 4.2),
        ("Nameplate MW", 130, 70),
        ("Offer ID", 17, 18),
        ("Bid no.", 17, 18),
        ("Segment", 1, 1),
        ("State", "PA", "NJ"),
        ("Status", "Active", "OK"),
        ("Include", "Y", "Y"),
        ("Dual fuel", "no", "yes"),
        ("Year built", 1998, 2011),
        ("Delivery year", "2021/2022", "2021/2022"),
        ("Timestamp", "5/1/2018 9:00", "5/1/2018 9:05"),
        ("UCAP", 120, 60),
        ("Plant", "Ash", "Ash"),
        ("Extra MW", "", ""),
        ("Lookup", "#N/A", 1),
    ],
    ids=str,
)
def test_any_other_column_is_a_warning(tmp_path, column):
    case = load(tmp_path, TWO, offers=beside(*column))
    assert case.digest() == gridclear.parse(TWO).digest()
    assert case.warnings() == [f"offers.csv: the column {column[0]!r} is not known and was not read"]


def test_the_operators_facts_may_stand_beside_a_bid():
    data = b"resource,mw,price,Offer cap ($/MW-day),Qualified MW,Must offer\na,1,2,300,5,yes\n"
    table = read_table(data, "offers", Segment, reading=Reading(facts=ResourceFacts))
    assert (table.rows, len(table.warnings)) == ([{"resource": "a", "mw": "1", "price": "2"}], 3)


HEAD = "resource,zone,mw,price"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEAD},mw,price\na,RTO,1,5,2,6", "number a further segment: 'mw 2'"),
        (f"{HEAD},MW 1,Price 1\na,RTO,3,5,2,6", "'mw' also gives mw"),
        (f"{HEAD},MW 2\na,RTO,3,5,2", "row 2 (a), price: is missing"),
        (f"{HEAD},MW 2,Price 2\na,RTO,3,5,,6", "row 2 (a)"),
        (f"{HEAD},MW 2,Price 2 ($/kW-month)\na,RTO,3,5,1,6", "must be in $/MW-day"),
        ("Plant,Unit,zone,mw,price\nAsh,1,RTO,3,5", "'Plant' also gives resource"),
        (f"{HEAD}\n,,kW,$/MW-day\na,RTO,1,5", "must be in MW, not kW"),
        (f"{HEAD}\na,RTO,1 GW,5", "'1 GW' is not in MW"),
        (f"All prices in $/kW-month\n{HEAD}\na,RTO,1,5", "row 1: speaks of '$/kW-month'"),
        (f"z,RTO,9,9\n{HEAD}\na,RTO,1,5", "row 1: looks like a row of the table"),
        (
            f"{HEAD}\na,RTO,1,5\nb,RTO,2,5\nTotal,,13,",
            "row 4 (Total): is a total of 13 for mw, but the rows add up to 3",
        ),
        (f"{HEAD}\na,RTO,1,5\nb,RTO,2,5\nTotal,RTO,3,5", "row 4 (Total): may be a total or a row of its own"),
        (f"{HEAD},owner\na,RTO,1,5,#N/A", "row 2 (a), participant: holds the spreadsheet error #N/A"),
        (f"{HEAD}\n#REF!,RTO,1,5", "holds the spreadsheet error #REF!"),
        (f"{HEAD},owner\na,RTO,1,5,n/a", "'n/a' would be taken for one company"),
        ("resource,zone,ICAP,EFORd (%),price\na,RTO,10,0.06,5", "could be 0.06% or 6%"),
        (f"{HEAD},version\na,RTO,1,5,1\na,RTO,1,6,2", "version: is not a known column, and sets some rows apart"),
    ],
)
def test_a_book_in_doubt_is_refused_by_place(tmp_path, text, words):
    assert words in refusal(tmp_path, TWO, offers=text)


def test_a_resource_may_be_called_total(tmp_path):
    case = load(tmp_path, TWO, offers=f"{HEAD}\nTotal Gas,RTO,7,1\na,RTO,1,5\nTotal,RTO,30,5")
    assert [(each.resource, each.mw) for each in case.offers] == [("Total Gas", 7), ("a", 1), ("Total", 30)]


def test_a_ratio_under_a_heading_in_percent_is_a_percentage():
    rows = read_table(b"resource,ICAP,EFORd (%),price\na,10,6.5,0\nb,10,0.5,0\nc,10,4%,0", "offers", Segment).rows
    assert [row["eford"] for row in rows] == ["0.065", "0.005", "0.04"]


def test_a_row_of_0_mw_offers_nothing_and_keeps_its_facts(tmp_path):
    text = f"{HEAD},subsidized,qualified_mw\na,RTO,0,0,yes,\na,RTO,5,1,,\nidle,RTO,0,0,,80\nout,RTO,0,,,"
    case = load(tmp_path, TWO, offers=text)
    assert case.to_dict()["offers"] == [offer("a", 5, 1, subsidized=True)]
    assert case.to_dict()["resources"] == [{"resource": "idle", "zone": "RTO", "qualified_mw": 80}]
    assert case.warnings() == ["offers.csv: a row of 0 MW offers nothing: row 2 (a), row 4 (idle), row 5 (out)"]


def test_an_election_that_says_no_is_none(tmp_path):
    case = load(tmp_path, TWO, elections="Resource,Elect?\na,No\nb,TRUE\n")
    assert [each.resource for each in case.elections] == ["b"]
    assert case.warnings() == ["elections.csv: a no was left out: row 2 (a)"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Resource,Elect\na,\nb,yes", "row 2 (a): says neither yes nor no"),
        ("Resource,Elect\na,maybe", "row 2 (a), Elect: must be yes or no"),
        ("Resource,Elect\na,yes\na,no", "row 3 (a): says both"),
        ("Resource,Stay in?\na,no", "Stay in?: is not a known column, and says yes or no"),
        ("Resource,Opt out\na,yes", "Opt out: is not a known column, and says yes or no"),
        ("Resource,Decision\na,Accept\nb,Decline", "Decision: is not a known column"),
        ("Resource,Notes\na,agreed\nb,no - too low", "Notes: is not a known column"),
        ("Resource,Elected MW\na,20", "may hold a further MW"),
    ],
)
def test_an_election_in_doubt_is_refused(tmp_path, text, words):
    assert words in refusal(tmp_path, TWO, elections=text)


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        (
            "generators",
            "name,bus,max_mw,price,HE1,HE2\nwind,1,9,0,1,2",
            "HE1: is not a known column, and may be an hour",
        ),
        ("generators", "name,bus,max_mw,price,MW 2,Price 2\ngas,1,9,0,1,2", "as its cost_curve"),
        ("generators", "name,bus,max_mw,price,Cold start cost\ngas,1,9,0,500", "ignore_columns"),
        (
            "generators",
            "name,bus,max_mw,price,hour,ramp_up_mw\ngas,1,9,0,1,5\ngas,1,9,0,2,6",
            "cannot change by period",
        ),
        ("generators", "name,bus,max_mw,price,hour\ngas,1,9,0,1", "row 2 (gas), hour: has no row for period 2"),
        ("generators", "name,bus,max_mw,price,hour\ngas,1,9,0,1\ngas,1,9,,2", "row 3 (gas), price: is blank here"),
        ("bids", "resource,type,MW 1,Price 1,MW 2,Price 2\nmill,demand,1,9,2,8", "may count hours or segments"),
        ("buses", "bus,hour,load\n1,1,10\n1,3,20", "row 2 (1), hour: has no row for period 2"),
        ("buses", "bus,hour,load\n1,1,10\n1,1,20", "row 3 (1), hour: 1 stands twice"),
        ("buses", "bus,hour,load\n1,1,10\n1,2,", "row 3 (1), load_mw: must be one number for period 2"),
        ("buses", "bus,HE,load\n1,0,10\n1,1,20", "row 2 (1), HE: must be a period from 1"),
        ("buses", "bus,time,load\n1,2022-01-07 07:00,10\n1,2022-01-07 09:00,20", "times an hour apart"),
        ("buses", "bus,HE1,HE3\n1,10,20", "HE3: the columns of a list must be numbered from 1"),
        ("buses", "bus,HE1,HE2\n1,10,20\nTotal,10,25", "is a total of 25 for HE2"),
    ],
)
def test_hours_in_doubt_are_refused(tmp_path, table, text, words):
    assert words in refusal(tmp_path, DAY, **{table: text})


def dearer_at(tmp_path, heading, hour, read=load):
    rows = f"name,bus,max_mw,price,{heading}\ngas,1,50,30,\ngas,,,45,{hour}"
    return read(tmp_path, DAY | {"buses": [{"name": "1", "load_mw": [10] * 24}]}, generators=rows)


@pytest.mark.parametrize(
    ("heading", "hour", "period"),
    [
        ("Hour", "17", 17),
        ("HE", "17:00", 17),
        ("Hour", "HE17", 17),
        ("Hour", "0:00", 1),
        ("Hour", "24:00", 24),
        ("HB", "17", 18),
        ("Hour Beginning", "17:00", 18),
        ("Hour", "HB17", 18),
    ],
)
def test_a_change_in_one_hour_falls_in_that_hour(tmp_path, heading, hour, period):
    [change] = dearer_at(tmp_path, heading, hour).generators[0].by_period
    assert change.period == period


@pytest.mark.parametrize("hour", ["17:00", "2022-01-17 17:00"])
def test_a_lone_time_of_day_names_no_period(tmp_path, hour):
    assert f"row 3 (gas), Hour: '{hour}' does not tell its period" in dearer_at(tmp_path, "Hour", hour, refusal)


def starts(heading, *cells):
    text = "\n".join([f"resource,{heading},mw", *(f"a,{cell},1" for cell in cells)])
    return [row["start"] for row in read_table(text.encode(), "output", MeterReading).rows]


def test_the_whole_column_tells_the_day_from_the_month():
    assert starts("Time (EPT)", "1/7/2022 7:00", "1/17/2022 7:00 PM") == [
        "2022-01-07T07:00:00-05:00",
        "2022-01-17T19:00:00-05:00",
    ]
    assert starts("Time (EPT)", "1/7/2022 7:00", "17/7/2022 7:00")[0] == "2022-07-01T07:00:00-04:00"
    assert starts("Datetime Beginning UTC", "2022-01-07 07:00") == ["2022-01-07T07:00:00+00:00"]


def test_a_time_keeps_its_part_of_a_second():
    assert starts("Time (EPT)", "2022-01-07T07:00:59.123456Z", "2022-01-07 07:00:00.25") == [
        "2022-01-07T07:00:59.123456+00:00",
        "2022-01-07T07:00:00.250000-05:00",
    ]


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (("Time (EPT)", "1/7/2022 7:00"), "could be 2022-01-07 or 2022-07-01, and no other row tells"),
        (("Time (EPT)", "1/17/2022 7:00", "17/1/2022 8:00"), "differ on whether the day is first"),
        (("Time", "1/17/2022 7:00"), "has no time zone"),
        (("Time (EPT)", "11/6/2022 1:30", "11/16/2022 1:30"), "comes twice when clocks change"),
    ],
)
def test_a_time_in_doubt_is_refused(column, words):
    with pytest.raises(gridclear.InputError, match=words):
        starts(*column)


def test_an_owner_in_another_letter_case_is_one_company_in_a_file(tmp_path):
    case = load(tmp_path, TWO, offers=f"{HEAD},owner\na,RTO,1,5,Ash\nb,RTO,1,5,ASH\nc,RTO,1,5,Ash")
    assert ({each.owner for each in case.offers}, case.warnings()) == ({"Ash"}, ["the owner 'ASH' was read as 'Ash'"])


@pytest.mark.parametrize("other", ["ash power, inc", "AshPower Inc.", "Ash  Power Inc"])
def test_owners_that_nearly_agree_are_warned_of(other):
    case = bra(offer("a", 1, 5, participant="Ash Power Inc"), offer("b", 1, 5, participant=other))
    [warning] = gridclear.parse(case).warnings()
    assert all(words in warning for words in (repr(other), "'Ash Power Inc'", "separate companies"))


def test_a_zone_is_not_guessed_among_two_that_differ_by_letter_case():
    zones = [
        *TWO["zones"],
        {"name": "Rto", "parent": "RTO", "cetl_mw": 1, "demand_curve": TWO["zones"][0]["demand_curve"]},
    ]
    with pytest.raises(gridclear.InputError, match="'rto'"):
        gridclear.parse(TWO | {"zones": zones, "offers": [offer("a", 1, 5) | {"zone": "rto"}]})


def test_of_many_faults_the_first_of_each_kind_is_listed_with_its_count(tmp_path):
    rows = "".join(f"r{n},RTO,{n}.25,5\n" if n % 3 else f"r{n},RTO,1,-{n}\n" for n in range(1, 3001))
    assert refusal(tmp_path, TWO, offers=f"{HEAD}\n{rows}").splitlines() == [
        "offers.csv, offers, row 2 (r1), mw: '1.25' is finer than 0.1 MW; round it yourself"
        " (the first of 2,000 like it)",
        "offers.csv, offers, row 4 (r3), price: must not be negative, but is '-3' (the first of 1,000 like it)",
    ]


def test_another_delivery_year_on_the_same_parameters_is_warned_of(tmp_path):
    load(tmp_path, TWO)
    warned = [gridclear.load(tmp_path / "case.json", {"delivery_year": y}).warnings() for y in ("2021/22", "2026/2027")]
    told = "delivery_year was changed from 2021/2022 to 2026/2027, but the parameters are still those of 2021/2022."
    assert warned == [[], [told]]
