"""The results: what cleared in each LDA, and all that goes into the prices of the load zones."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gridclear_schemas.files.imports.pjm.areas import PARENTS, ROOT, area_named, innermost
from gridclear_schemas.files.imports.pjm.parameters import curve_of, price_on
from gridclear_schemas.files.imports.reader import Imported, Source
from gridclear_schemas.files.imports.sheets import Sheet, find_table
from gridclear_schemas.hosting import Document
from gridclear_schemas.pjm.vintages import first_year

_CLEARED = r"^total .*(resources|equivalent).* cleared"
_FIRST_YEAR_OF_SCALED_PRD = 2024
_REPLAY_PRECISION = 0.1
"""$/MW-day. PJM prints cleared MW in tenths, which moves the price on a small LDA's curve by some cents."""


@dataclass(frozen=True)
class _Workbook:
    source: Source
    sheets: Sequence[Sheet]

    def table(self, what: str, key: str, *headings: str, needs: Collection[str] = ()) -> dict[str, list[float]]:
        """By area, the figure under each heading."""
        if not (found := find_table(self.sheets, key, *headings)) or not found[0]:
            raise self.source.fault(f"has no table of {what} that we can find")
        keys, columns = found
        figures: dict[str, list[float]] = {}
        for cell in keys:
            if (name := area_named(cell)) in figures:
                raise cell.fault(f"names {name} a second time")
            figures[name] = [cell.under(each).number(f"{each.text} of {name}") for each in columns]
        if missing := [name for name in needs if name not in figures]:
            raise keys[0].sheet.fault(f"the table of {what} lacks {', '.join(missing)}")
        return figures


def add_results(case: Imported, source: Source, sheets: Sequence[Sheet]) -> None:
    book, zones = _Workbook(source, sheets), {zone["name"]: zone for zone in case.document["zones"]}
    table = book.table("cleared MW", "lda(/.*)?", _CLEARED, needs=zones)
    if unknown := [name for name in table if name not in zones]:
        raise source.fault(f"clears MW in {', '.join(unknown)}, for which the parameters have no column")
    cleared = {name: mw for name, (mw,) in table.items()}
    _add_price_takers(case, source, cleared)
    paid = book.table("make-whole credits", "lda", r"^(equivalent annual|total) make-? ?whole credits", needs=zones)
    for name, zone in zones.items():
        zone |= {"other_make_whole": round(paid[name][0], 4)} if paid[name][0] else {}
    _add_load_zones(case, book, zones, cleared[ROOT])
    _add_rights(case, book, zones)
    _compare_prices(case, book, zones, cleared)


def _add_price_takers(case: Imported, source: Source, cleared: dict[str, float]) -> None:
    zones, resources = case.document["zones"], []
    for name in (zone["name"] for zone in zones):
        mw = round(cleared[name] - sum(cleared[zone["name"]] for zone in zones if zone.get("parent") == name), 1)
        if mw < 0:
            raise source.fault(f"clears {-mw:,.1f} MW more in the LDAs inside {name} than in {name}")
        if mw:
            resources.append({"resource": f"Cleared in {name}", "zone": name, "provenance": "real"})
            case.document["offers"].append({"resource": f"Cleared in {name}", "mw": mw, "price": 0})
    case.document["resources"] = resources
    case.notes.append(
        "Real offers are sealed. What cleared in each LDA, outside those within it, is one price taker. So a change"
        " moves the price along the demand curve, with no answer from supply, and by more than it really would."
    )


def _add_load_zones(case: Imported, book: _Workbook, zones: Collection[str], cleared_mw: float) -> None:
    headings = (r"peak load forecast(?!.*factor)", "forecast peak load scaling factor", "ucap obligation")
    loads = book.table("the zones' peak loads", "zone", *headings)
    peak = sum(mw for mw, _, _ in loads.values())
    if off := [name for name, (mw, _, owed) in loads.items() if abs(owed * peak - mw * cleared_mw) > 0.5 * peak]:
        raise book.source.fault(f"the obligations of {', '.join(off)} are not their shares of the MW that cleared")
    has_prd = any(zone.get("planning", {}).get("prd_mw") for zone in case.document["zones"])
    prd_table = ("zone", "nominated prd")
    prd = book.table("PRD credits", *prd_table) if has_prd or find_table(book.sheets, *prd_table) else {}
    if unknown := [name for name in prd if name not in loads]:
        raise book.source.fault(f"has PRD in {', '.join(unknown)}, which is no load zone")
    is_scaled = first_year(case.document["delivery_year"]) >= _FIRST_YEAR_OF_SCALED_PRD
    rows = case.document["load_zones"] = list[Document]()
    for name, (mw, scaling, _) in loads.items():
        row: Document = {"name": name, "zone": innermost(name, zones), "peak_load_mw": round(mw, 4)}
        if name in prd:
            row["prd_mw"] = round(prd[name][0] * (scaling if is_scaled else 1), 4)
        if name not in zones and (inner := [each for each in zones if PARENTS.get(each) == name]):
            rest = _rest_cleared(book, name)
            row |= {"holds": inner[0], "rest_cleared_mw": rest}
            case.notes.append(f"The {rest:,.1f} MW of {name} outside {inner[0]} stay as they are, whatever is offered.")
        rows.append(row)


def _rest_cleared(book: _Workbook, name: str) -> float:
    keys, columns = find_table(book.sheets, "sub-?zone/zone", "cleared capacity") or ([], [])
    for cell in keys:
        if cell.label == f"rest of {name.lower()}":
            return round(cell.under(columns[0]).number(f"the cleared capacity of {cell.text}"), 1)
    raise book.source.fault(f"has no row 'Rest of {name}' in a table of sub-zones")


def _add_rights(case: Imported, book: _Workbook, zones: dict[str, Document]) -> None:
    """Grandfathered MW show only as what Total CTRs lack."""
    headings = ("ucap obligation", "^internal", "^total ctrs", "^qtu", "^remaining ctrs for lses")
    homes = {load["name"]: load["holds"] for load in case.document["load_zones"] if "holds" in load}
    table = book.table("CTRs", "lda", *headings, needs={load["zone"] for load in case.document["load_zones"]} - {ROOT})
    for name, (obligation, internal, total, upgrades, left) in table.items():
        if (zone := zones.get(homes.get(name, name))) is None:
            raise book.source.fault(f"has CTRs in {name}, for which the parameters have no column")
        rights = {"grandfathered_mw": obligation - internal - total, "upgrade_mw": upgrades}
        rights["ictr_mw"] = total - upgrades - left
        zone |= {field: round(mw, 3) for field, mw in rights.items() if round(mw, 3) > 0}
    case.notes.append("Make-whole payments and others' transfer rights are the auction's own, and stay as they are.")


def _compare_prices(case: Imported, book: _Workbook, zones: dict[str, Document], cleared: dict[str, float]) -> None:
    def replayed(name: str) -> float:
        zone = zones[name]
        own = price_on(case.document, curve_of(case.document, zone), cleared[name] + zone.get("cetl_mw", 0))
        return max(own, replayed(zone["parent"])) if "parent" in zone else own

    published = book.table("clearing prices", "lda(/.*)?", "^resource clearing price", needs=zones)
    misses = {name: abs(replayed(name) - published[name][0]) for name in zones}
    if off := [name for name in zones if misses[name] > _REPLAY_PRECISION]:
        told = ", ".join(f"{name} ${replayed(name):,.2f} for ${published[name][0]:,.2f}" for name in off)
        case.notes.append(f"The replay MISSES published prices: {told}. Are these the auction's final parameters?")
    else:
        case.notes.append(f"The replay gives all {len(zones)} published prices within ${max(misses.values()):.2f}.")
