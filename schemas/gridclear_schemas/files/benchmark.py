"""A public benchmark file, turned into an energy case."""

from dataclasses import dataclass, field
from typing import Any

from gridclear_schemas.energy.cost_curves import Points
from gridclear_schemas.validation import Origin


@dataclass
class Converted:
    document: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)

    def warn(self, names: list[str], what: str) -> None:
        if names:
            more = f" and {len(names) - 5:,} more" * (len(names) > 5)
            self.warnings.append(f"{what}: {', '.join(names[:5])}{more}")


def cost_curve(points: Points) -> list[dict[str, float]]:
    return [{"mw": mw, "cost": cost} for mw, cost in points]
