"""PJM's workbooks, in small synthetic copies of their shape."""

import gzip
import io

import pytest
from xlsxwriter import Workbook

import gridclear
from gridclear.importing import import_files


def parameters(year="2026/2027"):
    return [
        [f"{year} RPM Base Residual Auction Planning Parameters"],
        ["", "RTO", "Notes:"],
        ["Installed Reserve Margin (IRM)", 0.191],
        ["Reference Resource AUCAP Factor", 0.8],
        ["Forecast Pool Requirement (FPR)", 1],
        ["Price Cap ($/MW-ICAP)", 320],
        ["Price Floor ($/MW-ICAP)", 40],
        ["", "RTO", "EMAAC", "DPL SOUTH"],
        ["CETL", "NA", 3100, 500],
        ["Reliability Requirement adjusted for FRR", 10_000, 4000, 1000],
        ["Gross CONE, $/MW-Day (UCAP Price)", 400, 400, 400],
        ["Net CONE, $/MW-Day (UCAP Price)", 200, 200, 200],
        ["Point (a) UCAP Price, $/MW-Day", 400, 400, 400],
        ["Point (b) UCAP Price, $/MW-Day", 150, 150, 150],
        ["Point (c) UCAP Price, $/MW-Day", 50, 50, 50],
        ["Point (a) UCAP Level, MW", 9900, 3960, 990],
        ["Point (b) UCAP Level, MW", 10_150, 4060, 1015],
        ["Point (c) UCAP Level, MW", 10_350, 4140, 1035],
        ["Nominated PRD Value, MW", 50, " ", 0],
    ]


def results(year="2026/2027"):
    return [
        [f"{year} BRA Resource Clearing Results"],
        ["LDA", "System Marginal Price*", "Resource Clearing Price [$/MW-day]"],
        *([name, 150, price] for name, price in (("RTO", 150), ("EMAAC", 150), ("DPLSOUTH", 300))),
        ["* A note"],
        ["LDA*", "Total Annual Equivalent Resources Cleared [MW]"],
        *(["RTO*", 10_100], ["EMAAC", 1500], ["DPLSOUTH", 500], []),
        ["LDA", "Equivalent Annual Make-Whole Credits [$/day]"],
        *(["Rest of RTO", 1010], ["Rest of EMAAC", 0], ["DPLSOUTH", 0], ["Total", 1010]),
        ["Sub-Zone/Zone", "Cleared Capacity [MW]", "", "Zone", "Nominated PRD Value [MW]"],
        ["Rest of DPL", 250, "", "AEP", 50],
        ["DPLSOUTH", 500, "", "RTO Total", 50],
        [],
        ["Zone", "Zonal Forecast Peak Load Scaling Factor", "Zonal Peak Load Forecast", "Base Zonal UCAP Obligation"],
        *(["AEP *", 1.02, 7000, 7070], ["PECO", 1, 2000, 2020], ["DPL", 1, 1000, 1010], ["Notes:"]),
        ["LDA", "Base UCAP Obligation", "Internal Resources", "Total CTRs *", "QTU", "Remaining CTRs for LSEs"],
        ["EMAAC", 3030, 1500, 1530, 0, 1500],
        ["DPL Equivalent", 1010, 750, 250, 0, 202],
    ]


def edited(rows, old, new):
    return [[new if cell == old else cell for cell in row] for row in rows]


def without(rows, start):
    return [row for row in rows if not (row and row[0].startswith(start))]


@pytest.fixture
def imported(tmp_path):
    def run(*workbooks, corner=(0, 0)):
        files = [tmp_path / f"{number}.gz" for number in range(len(workbooks))]
        for file, rows in zip(files, workbooks, strict=True):
            with Workbook(data := io.BytesIO(), {"in_memory": True}) as workbook:
                workbook.add_worksheet("Cover").write(0, 0, "Posted for information")
                sheet = workbook.add_worksheet()
                for number, row in enumerate(rows):
                    sheet.write_row(corner[0] + number, corner[1], row)
            file.write_bytes(gzip.compress(data.getvalue()))
        return import_files(files, tmp_path / "out")

    return run


def test_parameters_give_the_nested_zones_and_their_curves(imported):
    case = gridclear.load(imported(parameters()).path)
    assert [(zone.name, zone.parent, zone.cetl_mw) for zone in case.zones] == [
        ("RTO", None, None),
        ("EMAAC", "RTO", 3100),
        ("DPLSOUTH", "EMAAC", 500),
    ]
    assert (case.price_cap, case.price_floor, case.zones[0].planning.prd_mw, case.offers) == (400, 50, 50, ())


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_results_give_a_replay_wherever_the_tables_stand(imported, corner):
    made = imported(results(), edited(parameters(), 3100, "3,100"), corner=corner)
    result = gridclear.run(gridclear.load(made.path))
    assert {name: zone.price for name, zone in result.zones.items()} == {"RTO": 150, "EMAAC": 150, "DPLSOUTH": 300}
    dpl = result.load_zones["DPL"]
    assert (dpl.obligation_mw, dpl.preliminary_price, dpl.ctr_credit_rate) == (1010, 150.1 + 100, 202 * 100 / 1010)
    assert result.load_zones["AEP"].zonal_capacity_price == pytest.approx(150.1 * 10_000 / (10_000 - 51), abs=1e-4)
    assert made.notes[-1] == "The replay gives all 3 published prices within $0.00."


def test_a_replay_that_misses_a_published_price_says_so(imported):
    assert (
        "MISSES published prices: DPLSOUTH $300.00 for $90.00"
        in imported(parameters(), edited(results(), 300, 90)).notes[-1]
    )


@pytest.mark.parametrize("rows", [parameters("2031-32"), edited(parameters(), 10_150, 10_160)])
def test_a_curve_that_no_formula_of_ours_gives_is_taken_as_printed(imported, rows):
    made = imported(rows)
    assert [point.mw for point in made.case.zones[0].demand_curve][::2] == [9900 - 50, 10_350 - 50]
    assert any("the printed points" in note for note in made.notes)


def test_a_first_posting_for_2028_takes_the_second_hand_curve_and_collar(imported):
    rows = without(without(parameters("2028/2029"), "Point"), "Price")
    made = imported(edited(edited(rows, "Net CONE, $/MW-Day (UCAP Price)", "E&AS Value, $/MW-Day"), 200, 150))
    assert (made.case.zones[0].planning.net_cone, float(made.case.price_cap)) == (250, 320.94)
    assert sum("second-hand" in note for note in made.notes) == 3


@pytest.mark.parametrize(
    ("workbooks", "words"),
    [
        ([results()], "together with the planning parameters of 2026/2027"),
        ([parameters(), parameters()], "a second workbook of parameters"),
        ([parameters(), results("2027/2028")], "results of 2027/2028, but the parameters are those of 2026/2027"),
        ([edited(parameters(), "EMAAC", "ATLANTIS")], "cell C8: 'ATLANTIS' is not an area"),
        ([edited(parameters(), "EMAAC", "")], "cell C9: lies in a column that names no LDA"),
        ([edited(parameters(), "EMAAC", "DPLSOUTH")], "names DPLSOUTH a second time"),
        ([edited(parameters(), 3100, ">3,100")], "cell C9: CETL of EMAAC must be a number"),
        ([edited(parameters(), 4000, "")], "is blank or an error"),
        ([edited(parameters(), 4000, -4000)], "reliability_requirement_mw: must not be negative"),
        ([without(parameters(), "Gross")], "has no row 'Gross CONE'"),
        ([without(parameters("2031/2032"), "Point")], "none can be drawn for 2031/2032"),
        ([parameters(), without(results(), "EMAAC")], "the table of cleared MW lacks EMAAC"),
        ([parameters(), edited(results(), 1500, 400)], "100.0 MW more in the LDAs inside EMAAC"),
        ([parameters(), edited(results(), 7000, 6000)], "are not their shares"),
        ([parameters(), edited(results(), "Total CTRs *", "Rights")], "has no table of CTRs"),
        ([parameters(), edited(results(), "Rest of DPL", "Rest of PS")], "no row 'Rest of DPL'"),
    ],
)
def test_what_cannot_be_placed_is_refused(imported, workbooks, words):
    with pytest.raises(gridclear.InputError) as refused:
        imported(*workbooks)
    assert words in str(refused.value)
