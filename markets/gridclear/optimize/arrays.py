"""Array types. Unless a name says otherwise, columns are periods."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator
from scipy.sparse import csr_array

Array = NDArray[Any]
Sparse = csr_array

Stored = Annotated[
    Array,
    PlainValidator(lambda stored: np.asarray(stored["values"], stored["type"]).reshape(stored["shape"])),
    PlainSerializer(lambda array: {"type": array.dtype.name, "shape": array.shape, "values": array.ravel().tolist()}),
]
"""An array in a step's output. Its shape is kept, since it may be empty."""


def shifted(values: Array, periods: int, fill: Any = 0) -> Array:
    """The values of so many periods earlier, or later if negative; `fill` outside the horizon."""
    moved = np.empty_like(values)
    moved[...] = fill
    if periods > 0:
        moved[:, periods:] = values[:, :-periods]
    elif periods < 0:
        moved[:, :periods] = values[:, -periods:]
    else:
        moved[...] = values
    return moved
