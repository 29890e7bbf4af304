"""Builds a shared library around a model, and calls it."""

import ctypes
import functools
import re
import sys
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _cache, _files, _sources
from ._errors import BuildError, ModelError

_PRODUCT = {"win32": "{}.dll", "darwin": "lib{}.dylib"}.get(sys.platform, "lib{}.so")
_KEYWORDS = {
    "weights.state": "q",
    "weights.input": "r",
    "weights.rest": "rest",
    "weights.change": "change_weight",
    "bounds.input": "(u_min, u_max)",
    "bounds.state": "(x_min, x_max)",
    "bounds.state_price": "x_price",
    "bounds.change": "(change_min or -change_max, change_max)",
    "prior.state": "state",
    "time_step": "dt",
    "timing.period": "period",
    "timing.delay": "delay",
}


def mistake(answer: bytes) -> ModelError:
    """Rust's error, with Python's names for the fields."""
    return ModelError(re.sub(r"\w+\.\w+|time_step", lambda field: _KEYWORDS.get(field[0], field[0]), answer.decode()))


class Session:
    """One controller's or estimator's memory. Hold `lock` around a call, since ctypes lets other threads run."""

    def __init__(self, model: str, calls: str, title: str, profile: str = "release") -> None:
        files = {"src/lib.rs": calls, "src/model.rs": model, "src/settings.rs": _files.text("settings.rs")}
        if "mod scoring;" in calls:
            files["src/scoring.rs"] = _files.text("scoring.rs")
            files["src/rules.rs"] = _sources.read("host-sim/src/fit/rules.rs")
        path = _cache.built(_cache.Crate(title, _PRODUCT, _files.text("desktop.toml"), files, profile=profile))
        try:
            self._library = library = ctypes.CDLL(str(path))
        except OSError as error:
            raise BuildError(f"cannot load {title}: {error}. Delete {path.parent} to build it again") from None
        pointer = ctypes.c_void_p
        library.mbal_new.restype, library.mbal_free.restype = pointer, None
        self.handle = pointer(library.mbal_new())
        # At exit, another thread may still be in a step.
        weakref.finalize(self, library.mbal_free, self.handle).atexit = False
        self.lock = threading.RLock()

    @functools.cached_property
    def step(self) -> Any:
        """A controller's `mbal_step`, which takes addresses to save time."""
        return self._planning(self._library.mbal_step)

    @functools.cached_property
    def prime(self) -> Any:
        """Its `mbal_prime`, likewise."""
        return self._planning(self._library.mbal_prime)

    @staticmethod
    def _planning(function: Any) -> Any:
        pointer = ctypes.c_void_p
        function.argtypes = [pointer, pointer, pointer, ctypes.c_size_t, ctypes.c_double, pointer]
        function.restype = ctypes.c_char_p
        return function

    def answer(self, name: str, *arrays: NDArray[Any] | None, dtype: DTypeLike = np.float32) -> bytes:
        """Call `mbal_NAME`. An array that is of `dtype` and in C's order already is passed as it is, to be written."""
        function = getattr(self._library, f"mbal_{name}")
        function.restype = ctypes.c_char_p
        given = [None if array is None else np.ascontiguousarray(array, dtype) for array in arrays]
        with self.lock:
            return bytes(function(self.handle, *(None if array is None else array.ctypes for array in given)))

    def call(self, name: str, *arrays: NDArray[Any] | None) -> None:
        """The same, raising its error."""
        if answer := self.answer(name, *arrays):
            raise mistake(answer)

    def change(self, name: str, new: NDArray[Any], old: NDArray[Any]) -> None:
        """Call a setter, and put the old values back if the new ones are refused."""
        with self.lock:
            if answer := self.answer(name, new):
                self.answer(name, old)
                raise mistake(answer)
