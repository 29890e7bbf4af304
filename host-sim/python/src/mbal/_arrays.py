"""Reads a user's numbers by their shape, whatever their type and their order in memory."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ModelError

Array = NDArray[np.float64]


def real(name: str, value: Any, *, copy: bool = True) -> Array:
    """An array of any shape, with NaN under any mask. Without `copy`, it may be the user's own."""
    try:
        array = np.asarray(value if type(value) is np.ndarray else _unmasked(value))
        if array.dtype.kind in "fiub":
            return array.astype(float, copy=copy)
    except Exception:  # CasADi raises a plain one for a symbol.
        pass
    raise ModelError(f"{name} must be real numbers in rows of one length, not {value!r:.80}{_cure(value)}")


def _unmasked(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [entry if type(entry) is float else _unmasked(entry) for entry in value]
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiub":
        return np.ma.filled(value.astype(float), np.nan)
    return value


def _cure(value: Any) -> str:
    if hasattr(value, "toarray"):
        return ": call its toarray()"
    if callable(value):
        return ": call it, and give what it returns"
    if isinstance(value, list | tuple) and any(entry is None for entry in value):
        return ": write inf for no bound, and nan for no reading"
    return ""


def vector(name: str, value: Any, size: int, *, copy: bool = True) -> Array:
    """`size` numbers, from a flat array, a row or a column."""
    array = real(name, value, copy=copy)
    if array.shape == (size,):
        return array
    if array.shape not in ((size, 1), (1, size)) and (array.shape, size) != ((), 1):
        raise ModelError(f"{name} must have shape ({size},), not {array.shape}")
    return array.reshape(size)


def rows(name: str, value: Any, width: int, *, copy: bool = True) -> Array:
    """One or more rows of `width` numbers. A single vector is one row."""
    array = real(name, value, copy=copy)
    if array.shape == (width,):
        return array[None]
    if array.size and array.ndim == 2 and array.shape[1] == width:
        return array
    if array.shape == (width, 1) or (width == 1 and array.size and array.ndim < 2):
        return array.reshape(-1, width)
    cure = ": transpose it" if array.ndim == 2 and array.shape[0] == width else ""
    raise ModelError(f"{name} must have rows of {width}, but its shape is {array.shape}{cure}")


def finite(name: str, array: Array, unless: ArrayLike = False) -> Array:
    """The array, if float32 can hold all of it. `unless` marks the entries that may be infinite."""
    is_wrong = ~(abs(array) <= np.finfo(np.float32).max) & ~(np.isinf(array) & unless)
    if is_wrong.any():
        place = np.argwhere(np.atleast_1d(is_wrong))[0].tolist()
        where = f" in row {place[0]}, column {place[1]}" if len(place) == 2 else f" at {place}" * (array.size > 1)
        raise ModelError(f"{name} must be finite in float32, not {array[is_wrong][0]}{where}")
    return array


def whole(name: str, value: Any, least: int, most: int) -> int:
    """A whole number in a range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most}, not {_plain(value)!r}")
    return int(value)


def amount(name: str, value: Any, *, zero: bool = False) -> float:
    """A finite number above zero, or at zero if that is allowed."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf or (value == 0 and not zero):
        raise ModelError(f"{name} must be a finite number {'of zero or more' if zero else 'above zero'}, not {value!r}")
    return float(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def flag(name: str, value: Any) -> bool:
    """True or False, since a word such as "no" would count as true."""
    if not isinstance(_plain(value), int) or value not in (0, 1):
        raise ModelError(f"{name} must be True or False, not {value!r:.80}")
    return bool(value)


def instance(name: str, value: Any, *kinds: type) -> None:
    """Refuse any other kind of object."""
    if not isinstance(value, kinds):
        wanted = " or ".join(f"a mbal.{kind.__name__}" for kind in kinds)
        raise ModelError(f"{name} must be {wanted}, not {value!r:.80}")


def choice(name: str, value: Any, choices: Any) -> str:
    """One of some words."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
