"""Integer arrays that a step can store, and exact sums and shares over them."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

_AS_LIST = PlainSerializer(lambda array: array.tolist())

Ints = Annotated[NDArray[np.int64], PlainValidator(lambda items: np.asarray(items, np.int64)), _AS_LIST]
Flags = Annotated[NDArray[np.bool_], PlainValidator(lambda items: np.asarray(items, np.bool_)), _AS_LIST]
Floats = NDArray[np.float64]


def sum_by(group: Ints, values: NDArray[Any], groups: int) -> Ints:
    """Each group's sum. `bincount` would pass through floats."""
    sums = np.zeros(groups, np.int64)
    np.add.at(sums, group, values)
    return sums


def pro_rata(total: int, weights: Ints) -> Ints:
    """Share a whole number by largest remainder. Among equal remainders the earlier weight gains."""
    if total == 0:
        return np.zeros_like(weights)
    weight = int(weights.sum())
    each, rest = divmod(total, weight)
    if max(total, rest * int(weights.max())) >= 2**63:
        weights = weights.astype(object)
    products = weights * rest
    shares = weights * each + products // weight
    remainders = products % weight
    shares[np.argsort(-remainders, kind="stable")[: total - int(shares.sum())]] += 1
    return shares if total >= 2**63 else shares.astype(np.int64)
