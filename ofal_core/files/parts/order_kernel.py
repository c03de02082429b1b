"""A radix sort, which on a million times is up to four times as quick as NumPy's stable one."""

import numpy as np

from ofal_core.jit import kernel
from ofal_core.problem.numbers import Array


@kernel
def radix_order(keys: Array) -> Array:
    """The stable argsort of integers from 0 to 2⁶³ − 1. It overwrites them."""
    order, used = np.arange(len(keys), dtype=np.uint32), 0
    for key in keys:
        used |= key
    next_keys, next_order, shift = np.empty_like(keys), np.empty_like(order), 0
    while shift < 63 and used >> shift:
        if not used >> shift & 1:  # Whole seconds, say, leave the low bits unused.
            shift += 1
            continue
        counts = np.zeros(256, np.uint32)
        for key in keys:
            counts[key >> shift & 255] += 1
        places = np.cumsum(counts) - counts
        for i in range(len(keys)):
            digit = keys[i] >> shift & 255
            to, places[digit] = np.uint64(places[digit]), places[digit] + 1
            next_keys[to], next_order[to] = keys[i], order[i]
        keys, next_keys, order, next_order, shift = next_keys, keys, next_order, order, shift + 8
    return order.astype(np.int64)
