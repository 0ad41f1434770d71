"""ISO New England's offer report and the folder of RTS-GMLC. The files here are synthetic, in the publishers' shape."""

import gzip

import pytest

import gridclear
from gridclear.importing import import_files

HEADINGS = """"C","Day-Ahead Energy Market Historical Offer Report"
"H","Day","Trading Interval","Masked Lead Participant ID","Masked Asset ID","Must Take Energy",\
"Maximum Daily Energy Available","Economic Maximum","Economic Minimum","Cold Startup Price",\
"Intermediate Startup Price","Hot Startup Price","No Load Price","Segment 1 Price","Segment 1 MW","Segment 2 Price",\
"Segment 2 MW","Claim 10","Claim 30","Unit Status"
"H","Date","String"
"""
REPORT = f"""{HEADINGS}"D","11/02/2025","01",7,101,0,0,100,20,90,60,30,5,10,50,20,30,0,0,ECONOMIC
"D","11/02/2025","02X",7,101,0,0,100,20,90,60,30,5,10,50,20,30,0,0,UNAVAILABLE
"D","11/02/2025","02",7,101,0,0,100,20,90,60,30,5,10,50,45,50,0,0,ECONOMIC
"D","11/02/2025","01",8,202,9,150,100,0,0,0,0,0,30,100,,,0,100,MUST_RUN
"D","11/02/2025","02",8,202,0,150,100,0,0,0,0,0,30,100,,,0,100,ECONOMIC
"D","11/02/2025","02X",8,202,0,150,100,0,0,0,0,0,30,100,,,0,100,ECONOMIC
"T","6 lines"
"""


def report(folder, text=REPORT, day=None):
    (folder / "offers.csv.gz").write_bytes(gzip.compress(text.encode()))
    return import_files(folder / "offers.csv.gz", folder / "out", day)


def test_an_offer_report_gives_each_unit_its_own_curve_in_each_hour(tmp_path):
    imported = report(tmp_path)
    assert gridclear.load(imported.path).digest() == imported.case.digest()
    result = gridclear.run(gridclear.load(imported.path, {"buses": [{"name": "system", "load_mw": [109, 120, 80]}]}))
    assert {name: (each.participant, each.mw) for name, each in result.dispatch.items()} == {
        "101": ("7", [100, 59, 0]),
        "202": ("8", [9, 61, 80]),
    }
    assert result.total_cost == 90 + 2 * 5 + (500 + 1000) + (500 + 9 * 45) + 150 * 30
    assert (
        "segments that end under their maximum; the last price, or $0 if there is none, runs on to it: 101."
        in " ".join(imported.notes)
    )


def test_a_report_that_a_spreadsheet_saved_again_is_the_same_case(tmp_path):
    saved = REPORT.replace('"', "").replace(",", ";").replace("11/02", "11/2").replace(";01;", ";1;").upper() + " \n"
    (tmp_path / "saved.csv").write_text(saved, newline="\r\n")
    assert import_files(tmp_path / "saved.csv").case.digest() == report(tmp_path).case.digest()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"6 lines"', '"7 lines"', "has 6 rows, but its last line says 7"),
        ("UNAVAILABLE", "OUTAGE", "row 5, Unit Status: must be ECONOMIC"),
        ('"02X",7', '"02",7', "row 6, Trading Interval: stands twice for the asset 101"),
        ('"02X",8', '"02X",9', "row 9, Masked Lead Participant ID: differs from that on line 7"),
        ("45,50", "4x,50", "row 6, Segment 2 Price: must be a plain number"),
        ("45,50", "45", "row 6: has 18 cells under 19 headings"),
        ("45,50", "5,50", r"row 4 \(101\), by_period item 1 cost_curve item 2: in period 2, the marginal cost falls"),
        ('"11/02/2025","02X",8', '"11/03/2025","01",8', "holds 2025-11-02, 2025-11-03; choose one with --day"),
    ],
)
def test_a_damaged_offer_report_is_refused_by_line(tmp_path, old, new, words):
    assert REPORT.count(old) == 1
    with pytest.raises(gridclear.InputError, match=words):
        report(tmp_path, REPORT.replace(old, new))


UNITS = """GEN UID,Bus ID,Unit Type,Category,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Time Cold Hr,Start Time Warm Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,\
Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,VOM,Pump Load MW,\
Storage Roundtrip Efficiency
coal,101,STEAM,Coal,200,20,4.5,8,4,12,10,50,40,30,0,2,0.1,1,NA,12000,10000,1,0,0
wind,102,WIND,Wind,60,0,0,0,60,0,0,0,0,0,0,0,0,0,NA,0,0,0,0,0
mirrors,102,CSP,CSP,60,0,0,0,60,0,0,0,0,0,0,0,0,0,NA,0,0,0,0,0
battery,102,STORAGE,Storage,5,0,0,0,5,0,0,0,0,0,0,0,0,0,NA,0,0,0,5,85
"""


def rts_folder(folder, pointed_to="../series"):
    def series(count, *values):
        rows = (
            f"2020,7,{day},{at + 1},{','.join(str(each + day) for each in values)}"
            for day in (5, 6)
            for at in range(count)
        )
        return "\n".join(["Year,Month,Day,Period,1,wind", *rows])

    pointers = [
        f"{market},{name},{parameter},{pointed_to}/{market}.csv"
        for market in ("DAY_AHEAD", "REAL_TIME")
        for name, parameter in (("1", "MW Load"), ("wind", "PMax MW"))
    ]
    files = {
        "SourceData/bus.csv": "Bus ID,MW Load,Area\n101,30,1\n102,10,1\n",
        "SourceData/branch.csv": "UID,From Bus,To Bus,X,Cont Rating,STE Rating,Tr Ratio\nA1,101,102,0.1,175,200,0\n",
        "SourceData/gen.csv": UNITS,
        "SourceData/storage.csv": "GEN UID,Max Volume GWh,Initial Volume GWh,position\nbattery,0.015,0.005,head\n",
        "SourceData/reserves.csv": "Reserve Product,Timeframe (sec),Eligible Device SubCategories,Direction\n"
        'Reg_Up,300,"(Coal)",Up\n',
        "SourceData/timeseries_pointers.csv": "\n".join(
            ["Simulation,Object,Parameter,Data File", *pointers, "DAY_AHEAD,Reg_Up,Requirement,../SERIES/reg.csv"]
        ),
        "series/DAY_AHEAD.csv": series(24, 94, 24),
        "series/REAL_TIME.csv": series(288, 114, 4),
        "series/Reg.csv": f"Year,Month,Day,{','.join(map(str, range(1, 25)))}\n2020,7,6{',7' * 24}\n",
    }
    for name, text in files.items():
        (folder / "rts" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "rts" / name).write_text(text)
    return folder / "rts"


def test_rts_gmlc_gives_a_day_ahead_case_and_a_real_time_case_of_the_chosen_day(tmp_path):
    imported = import_files(rts_folder(tmp_path), tmp_path / "out", "2020-07-06")
    result = gridclear.run(gridclear.load(imported.path))
    assert result.total_cost == 24 * (20 * 25 + 50 * 21)
    assert (result.reserves["synchronized"].cleared_mw, result.dispatch["battery"].stored_mwh[-1]) == ([7] * 24, 5)
    actual = gridclear.load(tmp_path / "out" / "real-time.json")
    assert [(bus.name, set(bus.load_mw), len(bus.load_mw)) for bus in actual.buses] == [
        ("101", {90}, 288),
        ("102", {30}, 288),
    ]
    assert [(each.resource, set(each.available_mw)) for each in actual.available] == [("wind", {10})]
    assert imported.notes[-1].endswith("are left out: mirrors.")


@pytest.mark.parametrize(
    ("day", "pointed_to", "words"),
    [
        ("2020-07-09", "../series", "has no 2020-07-09; it runs from 2020-07-05 to 2020-07-06"),
        (
            "2020-07-06",
            "../../rts/series",
            "row 2, Data File: ../../rts/series/DAY_AHEAD.csv is not in the data set's folder",
        ),
    ],
)
def test_a_day_or_a_file_that_is_not_in_the_folder_is_refused(tmp_path, day, pointed_to, words):
    with pytest.raises(gridclear.InputError, match=words):
        import_files(rts_folder(tmp_path, pointed_to), day=day)
