"""The planning parameters: one column for each LDA, and one row for each figure."""

import math
from itertools import pairwise

from gridclear_schemas.files.imports.pjm.areas import PARENTS, ROOT, area_named, innermost
from gridclear_schemas.files.imports.reader import Imported
from gridclear_schemas.files.imports.sheets import Cell, Sheet
from gridclear_schemas.hosting import Document
from gridclear_schemas.pjm.bra import Planning
from gridclear_schemas.pjm.vintages import vrr_shape
from gridclear_schemas.pjm.vrr import vrr_points
from gridclear_schemas.validation import validate

Points = list[tuple[float, float]]

_SECOND_HAND_COLLARS = {"2028/2029": (256.75, 138.25)}
"""$/MW-day of ICAP, from public summaries of FERC docket ER26-1556."""
# PJM prints tenths of a MW and cents, from inputs that it rounds as well.
_MW_ROUNDING, _PRICE_ROUNDING = 0.3, 0.02


class _Rows:
    """The table of LDAs, and the figures of the whole pool above it."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.cetl = self.row("cetl( |$)", "CETL")
        root = [cell for cell in sheet.cells("rto$") if cell.row < self.cetl.row and cell.column > self.cetl.column]
        if not root:
            raise self.cetl.fault("has no row above it that names the RTO and the LDAs")
        self.columns: dict[str, Cell] = {}
        for cell in (root[-1], *root[-1].along()):
            if self.columns.setdefault(area_named(cell), cell) is not cell:
                raise cell.fault(f"names {area_named(cell)} a second time")
        if stray := [cell for cell in self.cetl.along() if not root[-1].under(cell).text]:
            raise stray[0].fault("lies in a column that names no LDA")

    def find(self, pattern: str) -> Cell | None:
        return next(self.sheet.cells(pattern), None)

    def row(self, pattern: str, label: str) -> Cell:
        if cell := self.find(pattern):
            return cell
        raise self.sheet.fault(f"has no row {label!r}")

    def of(self, row: Cell, zone: str) -> float:
        return round(row.under(self.columns[zone]).number(f"{row.text} of {zone}"), 6)

    def if_any(self, pattern: str, zone: str) -> float:
        row = self.find(pattern)
        return self.of(row, zone) if row and row.under(self.columns[zone]).label not in ("", "na", "n/a") else 0

    def pooled(self, pattern: str, label: str) -> float:
        row = self.row(pattern, label)
        return round(Cell(self.sheet, row.row, row.column + 1).number(label), 8)

    def printed_curve(self, zone: str) -> Points:
        """Before PRD. Under a price cap and floor, PJM prints the corners of the clipped curve."""
        points = []
        for letter in "abcde":
            rows = [self.find(rf"point \({letter}\) ucap {what}") for what in ("level", "price")]
            if rows[0] and rows[1] and any(row and row.under(self.columns[zone]).text for row in rows):
                points.append((self.of(rows[0], zone), self.of(rows[1], zone)))
        return points


def read_parameters(sheet: Sheet, year: str) -> Imported:
    rows = _Rows(sheet)
    case = Imported({"kind": "pjm-bra", "delivery_year": year, "parameters_year": year, "subsidy_rule": "none"})
    case.notes.append("The LDAs nest as in PJM's Manual 18. No subsidy rule, reference price or offer cap is set.")
    case.document["irm_pct"] = round(100 * rows.pooled("installed reserve margin", "Installed Reserve Margin"), 6)
    case.document["fpr"] = rows.pooled("forecast pool requirement", "Forecast Pool Requirement")
    _add_collar(case, rows)
    zones = case.document["zones"] = [_zone(case.document, rows, name) for name in rows.columns]
    case.document["offers"] = []
    shape = vrr_shape(year)
    if printed := [zone["name"] for zone in zones if "demand_curve" in zone]:
        why = f"are not those of our formula for {year}" if shape else f"have no formula that we know for {year}"
        case.notes.append(f"These curves {why}, so they are the printed points, less PRD: {', '.join(printed)}.")
    if not rows.printed_curve(ROOT):
        formula = "a second-hand formula" if shape and shape.is_second_hand else "the formula of PJM's Manual 18"
        case.notes.append(f"The workbook prints no curves. They are drawn by {formula}.")
    if (frr := rows.find("total peak load of frr")) and not rows.of(frr, ROOT):
        case.notes.append("The workbook has no FRR load yet. PJM's later postings take it off the requirements.")
    if any(rows.if_any("nominated prd", name) for name in rows.columns):
        case.notes.append("PRD moves the whole of a curve left. PJM moves only the part over PRD's reservation price.")
    return case


def _add_collar(case: Imported, rows: _Rows) -> None:
    second_hand = _SECOND_HAND_COLLARS.get(case.document["delivery_year"])
    for index, name in enumerate(("cap", "floor")):
        if row := rows.find(rf"price {name}\b"):
            price = rows.pooled(rf"price {name}\b", row.text)
        elif second_hand:
            price = second_hand[index]
            case.notes.append(f"The workbook has no price {name}. ${price} of ICAP is assumed, which is second-hand.")
        else:
            continue
        if not (row and "ucap" in row.label):
            factor = rows.pooled("reference resource (aucap|accredited)", "Reference Resource AUCAP Factor")
            if not 0 < factor <= 1:
                raise rows.sheet.fault(f"Reference Resource AUCAP Factor must be over 0 and at most 1, but is {factor}")
            price /= factor
        case.document[f"price_{name}"] = round(price, 2)


def _zone(case: Document, rows: _Rows, name: str) -> Document:
    zone: Document = {"name": name}
    if name != ROOT:
        zone |= {"parent": innermost(PARENTS[name], rows.columns), "cetl_mw": rows.of(rows.cetl, name)}
    planning, printed = _planning(rows, name), rows.printed_curve(name)
    if vrr_shape(case["delivery_year"]):
        drawn = curve_of(case, {"planning": planning | {"prd_mw": 0}})
        if all(_lies_on(case, drawn, *point) for point in printed):
            return zone | {"planning": planning}
    if len(printed) < 2:
        raise rows.sheet.fault(f"prints no whole curve for {name}, and none can be drawn for {case['delivery_year']}")
    shift = planning.get("prd_mw", 0) * case["fpr"]
    return zone | {"demand_curve": [{"mw": round(mw - shift, 1), "price": price} for mw, price in printed]}


def _planning(rows: _Rows, name: str) -> Document:
    requirement = rows.row("reliability requirement adjusted for frr", "Reliability Requirement adjusted for FRR")
    gross = rows.of(rows.row("gross cone", "Gross CONE"), name)
    planning = {"reliability_requirement_mw": rows.of(requirement, name), "gross_cone": gross}
    if (eas := rows.find("e&as value")) and not rows.find("net cone"):
        value = rows.of(eas, name)
        planning |= {"net_cone": round(gross - value, 6)} if value <= gross else {"net_cone": 0, "eas_value": value}
    else:
        planning["net_cone"] = rows.of(rows.row("net cone", "Net CONE"), name)
    shifts = {"ee_addback_mw": rows.if_any("ee add-? ?back", name), "prd_mw": rows.if_any("nominated prd", name)}
    return planning | {field: mw for field, mw in shifts.items() if mw}


def curve_of(case: Document, zone: Document) -> Points:
    if "demand_curve" in zone:
        return [(point["mw"], point["price"]) for point in zone["demand_curve"]]
    planning = validate(Planning, zone["planning"])
    points = vrr_points(case["delivery_year"], planning, case["irm_pct"], case["fpr"])
    return [(float(mw), float(price)) for mw, price in points]


def price_on(case: Document, curve: Points, mw: float) -> float:
    price = curve[0][1] if mw <= curve[0][0] else 0
    for (left_mw, left), (right_mw, right) in pairwise(curve):
        if left_mw < mw <= right_mw:
            price = left + (right - left) * (mw - left_mw) / (right_mw - left_mw)
    return float(min(max(price, case.get("price_floor", 0)), case.get("price_cap", math.inf)))


def _lies_on(case: Document, curve: Points, mw: float, price: float) -> bool:
    low, high = (price_on(case, curve, mw + each) for each in (_MW_ROUNDING, -_MW_ROUNDING))
    return low - _PRICE_ROUNDING <= price <= high + _PRICE_ROUNDING and mw <= curve[-1][0] + _MW_ROUNDING
