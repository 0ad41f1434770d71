"""PJM, planning parameters and Base Residual Auction results for 2021/2022 (2018)."""

from typing import Any, NamedTuple


class PublishedZone(NamedTuple):
    name: str
    parent: str | None
    cetl_mw: float | None
    reliability_requirement_mw: float
    gross_cone: float
    net_cone: float
    ee_addback_mw: float
    prd_mw: float
    own_cleared_mw: float
    price: float


_ROWS = [
    ("RTO", None, None, 153160.8, 393.91, 321.57, 3912.9, 510, 61526.0, 140.0),
    ("MAAC", "RTO", 4019, 64919, 392.52, 292.69, 1341.9, 510, 16737.6, 140.0),
    ("EMAAC", "MAAC", 9000, 35994, 387.61, 313.77, 932.4, 75, 22247.1, 165.73),
    ("SWMAAC", "MAAC", 9082, 15259, 410.34, 264.88, 231.2, 435, 2220.2, 140.0),
    ("PS", "EMAAC", 6902, 11501, 387.61, 330.61, 377.4, 0, 2234.3, 204.29),
    ("PSNORTH", "PS", 3180, 5810, 387.61, 330.61, 83.8, 0, 3133.3, 204.29),
    ("DPLSOUTH", "EMAAC", 1624, 2907, 387.61, 300.18, 17.2, 35.7, 1673.8, 165.73),
    ("PEPCO", "SWMAAC", 6915, 8073, 410.34, 285.42, 119.1, 195, 5948.8, 140.0),
    ("ATSI", "RTO", 8439, 15598, 387.24, 306.87, 254.6, 0, 6759.3, 171.33),
    ("ATSI-CLEVELAND", "ATSI", 5256, 5258, 387.24, 306.87, 49.9, 0, 1248, 171.33),
    ("COMED", "RTO", 5574, 26112, 387.24, 344.36, 843.1, 0, 22358.1, 195.55),
    ("BGE", "SWMAAC", 6005, 7910, 410.34, 244.33, 112.1, 240, 1937.7, 200.3),
    ("PL", "MAAC", 6609, 9974, 390.46, 300.72, 104, 0, 11233.1, 140.0),
    ("DAYTON", "RTO", 3502, 3979, 387.24, 312.56, 110.7, 0, 1636.7, 140.0),
    ("DEOK", "RTO", 4959, 7129.0, 387.24, 312.8, 123.4, 0, 2733.3, 140.0),
]
ZONES = [PublishedZone(*row) for row in _ROWS]


def parameters() -> dict[str, Any]:
    planning = ("reliability_requirement_mw", "gross_cone", "net_cone", "ee_addback_mw", "prd_mw")
    zones = [
        {
            "name": zone.name,
            **({"parent": zone.parent, "cetl_mw": zone.cetl_mw} if zone.parent else {}),
            "planning": {name: getattr(zone, name) for name in planning},
        }
        for zone in ZONES
    ]
    return {"kind": "pjm-bra", "delivery_year": "2021/2022", "irm_pct": 15.8, "fpr": 1.0898, "zones": zones}
