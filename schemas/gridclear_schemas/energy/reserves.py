"""Reserve products and their demand curves, and the `ordc` case that draws a curve from risk."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Column, Model, Output, Result, Table
from gridclear_schemas.columns import (
    Headings,
)
from gridclear_schemas.energy.fields import Penalty, Power, Product, Profile, SignedPower
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Exact

CONTINGENCY_PCT: dict[Product, Decimal] = {
    "synchronized": Decimal(100),
    "primary": Decimal(150),
    "30-minute": Decimal(200),
}
# The prices are from PJM, Proposed Enhancements to Energy Price Formation, 2017, part 2. It gives no width for step 2A.
STEP_1_PRICE, STEP_2_PRICE, STEP_2A_MW = 850, 300, 190


class ReserveStep(Model):
    """A step of a reserve demand curve."""

    mw: Power
    """Its width, MW."""
    price: Penalty
    """What a MW of it is worth, $/MWh."""


class PastError(Model):
    """One past forecast error."""

    error_mw: Annotated[SignedPower, Headings("Error", "Forecast Error")]
    """Reserve as it turned out, less reserve as forecast, MW. Negative is a loss."""


class Risk(Model):
    """A demand curve from risk: the value of lost load × the chance that reserve plus error is under the minimum."""

    value_of_lost_load: Annotated[Decimal, Exact("$/MWh", most=1e6, positive=True)]
    """$/MWh."""
    minimum_reserve_mw: Power
    """The reserve under which load is shed, MW."""
    error_mean_mw: SignedPower | None = None
    """The mean of a normal error, MW. Negative is a loss. If absent, 0."""
    error_std_mw: Annotated[Decimal, Exact("MW", most=1e7, positive=True)] | None = None
    """Its standard deviation, MW. Give this or `errors`."""
    errors: tuple[PastError, ...] = ()
    """Past errors, each as likely as the next."""
    step_count: Annotated[Decimal, Exact(places=0, least=1, most=1000)] = Decimal(40)
    """The number of equal steps in which an energy case buys the curve beyond the minimum."""

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each field at fault, and why."""
        if (self.error_std_mw is None) == (not self.errors):
            yield "error_std_mw", "give either this or `errors`, a table of past errors"
        elif self.errors and self.error_mean_mw is not None:
            yield "error_mean_mw", "goes with `error_std_mw`; past errors carry their own mean"


class Reserve(Model):
    """The demand for one product. With no `minimum_mw`, `steps` or `ordc`, it follows the largest contingency."""

    product: Product
    """Synchronized reserve counts toward primary, and both toward 30-minute."""
    minimum_mw: Annotated[Profile | None, Headings("Requirement", "Requirement MW")] = None
    """A hard requirement in each period, MW. Steps come on top of it."""
    steps: Annotated[tuple[ReserveStep, ...], Field(min_length=1, max_length=1000)] | None = None
    """A stepped demand curve, dearest step first."""
    ordc: Risk | None = None
    """A demand curve from risk."""
    contingency_pct: Annotated[Decimal, Exact("%", most=1000)] | None = None
    """The $850 step as a share of the largest contingency, %. If absent: 100, 150 or 200, by product."""
    step_2a_mw: Power | None = None
    """The $300 step that follows it, MW. If absent, 190."""
    step_2b_mw: Profile | None = None
    """A further $300 step in each period, MW, for reserve that the operator has added."""

    @property
    def follows_contingency(self) -> bool:
        return self.minimum_mw is None and self.steps is None and self.ordc is None


class OrdcCase(Risk, Case):
    """An operating reserve demand curve from the value of lost load and the error of the forecast."""

    kind: Literal["ordc"]
    at_mw: Annotated[tuple[Power, ...], Field(max_length=10_000)] = ()
    """The reserve at which to read the curve, MW. If absent, at the ends of its steps."""

    def _problems(self) -> Iterator[Problem]:
        return (Problem(fault, column=name) for name, fault in self.faults())


class RiskPoint(Output):
    mw: float
    price: float
    loss_of_load_probability: float


class CurveStep(Output):
    mw: float
    price: float


class OrdcResult(Result):
    curve: list[RiskPoint]
    steps: list[CurveStep]
    """The curve as the `steps` of an energy case's reserve: each step's width and its mean price."""

    def tables(self) -> list[Table]:
        columns = [Column("mw", "MW", 1), Column("price", "$/MWh", 2)]
        points = [(point.mw, point.price, point.loss_of_load_probability) for point in self.curve]
        return [
            Table("curve", [*columns, Column("loss_of_load_probability", "", 6)], points),
            Table("steps", columns, [(step.mw, step.price) for step in self.steps]),
        ]
