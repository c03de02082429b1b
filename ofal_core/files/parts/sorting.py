"""A stable sort that on a million times is several times as quick as NumPy's own."""

import numpy as np

from ofal_core.files.sources.threads import CORES, in_threads
from ofal_core.problem.numbers import Array

#: Fewer keys are not worth starting threads for.
PACK_FROM = 2**15


def stable_order(keys: Array) -> Array:
    """`argsort(kind="stable")`. Integers must be less than 2⁶³ apart, as times and ranks are.

    NumPy's unstable sort is the quick one, so each key is made unique by its index in the low bits.
    """
    if len(keys) < PACK_FROM or keys.dtype != np.int64 or (keys[:-1] <= keys[1:]).all():
        return np.argsort(keys, kind="stable")
    least, shift = keys.min(), len(keys).bit_length()
    dropped = max(int(keys.max() - least).bit_length() + shift - 63, 0)
    packed, step = np.arange(len(keys)), len(keys) // CORES + 1

    def sort_from(start: int) -> None:
        part, high = packed[start : start + step], keys[start : start + step] - least
        high >>= dropped
        high <<= shift
        part |= high
        part.sort()

    in_threads(sort_from, range(0, len(keys), step))
    packed.sort(kind="stable")  # It merges the parts: this sort is quick on runs that are in order.
    packed &= (1 << shift) - 1
    return packed[np.argsort(keys[packed], kind="stable")] if dropped else packed
