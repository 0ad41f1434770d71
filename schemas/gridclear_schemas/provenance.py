"""Whether a row's figures are real."""

from typing import Annotated, Literal

from gridclear_schemas.columns import Headings

Provenance = Annotated[Literal["real", "synthetic"] | None, Headings("Real or Synthetic")]
