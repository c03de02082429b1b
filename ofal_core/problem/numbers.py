"""The two kinds of number: floats, and exact fractions."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ofal_core.errors import InputError, shown

#: A float, or a Fraction in exact mode. Code is generic in the two.
Number: TypeAlias = float | Fraction
Array: TypeAlias = NDArray[Any]

#: Squares and sums of numbers up to this size stay finite.
MAX_MAGNITUDE = int(1e150)
MAX_DIGITS = 1000
_NUMBER = re.compile(r"[+-]?(\d+/\d+|(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?)", re.ASCII)


class Unknown:
    """A number that stands for a whole region of inputs, as `certify` hands to algorithms."""

    __slots__ = ()


def parse(text: str) -> float | Fraction | None:
    """The number that `text` spells, as a float where that loses no digit; else None."""
    text = text.strip().replace("−", "-")
    if len(text) > MAX_DIGITS or not _NUMBER.fullmatch(text):
        return None
    if "/" in text:
        return Fraction(text) if int(text.partition("/")[2]) else None
    value = float(text)
    short = len(text) <= 15 and "e" not in text and "E" not in text
    if short or Decimal(repr(value)) == Decimal(text):
        return value
    return Fraction(text)


def number(value: object, what: str) -> float | Fraction:
    """Check one finite number. `what` names it in the error."""
    found: float | Fraction | None = None
    if isinstance(value, str | Decimal):
        found = parse(str(value))
    elif isinstance(value, bool | np.bool_):
        found = None
    elif isinstance(value, Integral):
        found = float(value) if abs(int(value)) < 2**53 else Fraction(int(value))
    elif isinstance(value, Rational):
        found = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Real) and math.isfinite(value):
        found = float(value)
    if found is None:
        raise InputError(f"{what} must be a finite number, not {shown(value)}.")
    if not -MAX_MAGNITUDE <= found <= MAX_MAGNITUDE:
        raise InputError(f"{what} is beyond the limit of {MAX_MAGNITUDE:g}.")
    return found


def whole(value: object, what: str, least: int = 0) -> int:
    """Check one whole number."""
    try:
        found = fraction(number(value, what))
        if found.denominator == 1 and found >= least:
            return int(found)
    except InputError:
        pass
    raise InputError(f"{what} must be a whole number, {least} or more, not {shown(value)}.")


def sequence(values: object, what: str) -> Any:
    """`values` as a list or an array, refusing text and other things that only look like one."""
    if hasattr(values, "__array__") and np.ndim(np.asarray(values)) > 0:
        return np.asarray(values)
    if isinstance(values, str | bytes | Mapping | np.ndarray) or not hasattr(values, "__iter__"):
        raise InputError(f"{what} must be a list, not {shown(values)}.")
    return list(values)


def numbers(values: Any, name: Callable[[int], str]) -> Array:
    """Check a flat list or array: floats, or all fractions if floats would lose something."""
    if not isinstance(values, np.ndarray) and set(map(type, values)) <= {float}:
        values = np.array(values, dtype=float)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iuf":
        floats = values.astype(float)
        limit = MAX_MAGNITUDE if values.dtype.kind == "f" else 2.0**53 - 1
        if not len(floats) or (-limit <= floats.min() and floats.max() <= limit):
            return floats
    found = [number(value, name(i)) for i, value in enumerate(values)]
    if any(isinstance(value, Fraction) for value in found):
        return objects([fraction(value) for value in found])
    return np.array(found, dtype=float)


def fraction(value: Number) -> Fraction:
    """The exact value of a number. A float means the decimal that it prints as: 0.1 is 1/10."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Integral):
        return Fraction(int(value))
    return Fraction(repr(float(value)))


def objects(values: Any) -> Array:
    array = np.empty(len(values), dtype=object)
    array[:] = values
    return array


def in_mode(array: Array, exact: bool) -> Array:
    """An array of numbers as fractions, or as floats."""
    if not exact:
        return array.astype(float, copy=False)
    if array.dtype == object:
        return array
    return objects([fraction(value) for value in array.ravel().tolist()]).reshape(array.shape)


def total(array: Array) -> Number:
    return sum(array.tolist(), Fraction(0)) if array.dtype == object else float(array.sum())


def ratio_of(cost: Number, opt: Number) -> Number:
    """cost / OPT: 1 where both are 0, infinite where only OPT is."""
    if opt:
        return cost / opt
    return math.inf if cost else type(cost)(1)


def read_only(array: Array) -> Array:
    """A view of `array` whose write flag cannot simply be set again."""
    if array.dtype == object or not array.size:
        array.flags.writeable = False
        return array.view()
    return np.asarray(np.ascontiguousarray(array).data.toreadonly()).view(array.dtype)


def to_json(value: Any) -> Any:
    """Nested values for strict JSON: fractions and infinity become text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value


def spelt(value: Any) -> Any:
    """Points for JSON, one spelling for each value: 2, 0.5, or "2/3" where no decimal will do."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [spelt(item) for item in value]
    if value == math.inf:  # A forbidden pair.
        return None
    if isinstance(value, Fraction):
        if fraction(float(value)) != value:
            return str(value)
        value = float(value)
    return (
        int(value) if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e15 else value
    )
