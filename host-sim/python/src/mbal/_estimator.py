"""The estimator that turns readings into a state."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _files, _library, _sensors, _sensors_codegen
from ._arrays import Array
from ._controller import STATUSES, Status
from ._errors import ModelError
from ._model import Model
from ._problem import flat
from ._sensors import Unknown, deviations, each
from ._settings import Settings, encoded
from ._symbols import Expression


class Estimator:
    """An extended Kalman filter for a model, or with `window` a moving-horizon estimator.

    It computes in float32, and gives the same bits as its exports do on a chip. Every noise is a standard deviation,
    one for all entries or one for each, and may be zero or infinite. Another tuning needs no new build.

    outputs: what the sensors read with no noise, as expressions of the model's states, inputs and parameters.
    state, deviation: the first guess at the state, and how far off it may be.
    process_noise: what each `dt` adds to the state, beyond the model.
    sensor_noise: the noise on each reading. An infinite one is unused.
    input_bias, sensor_bias: estimate what the actuators add to each input, or the sensors to each reading. Give an
        `Unknown`, or numbers that serve as both its deviation and its drift. An entry of zero has no bias.
    unknowns: likewise for the model's parameters, by name. They start from their values in the model.
    check_unknowns: refuse one that the sensors cannot tell from the rest, near the first guess.
    gate, patience: reject a reading that is more than `gate` deviations from what was expected. After `patience` in a
        row, the sensor is believed until it agrees again.
    angles, quaternions: the outputs that wrap. One that is just such a state of the model need not be named.
    window, settings: fit this many moments at each correction, within bounds, with the controller's solver.
    x_min, x_max: those bounds. By default they are the model's hard ones.
    """

    __slots__ = ("_model", "_parameters", "_sensors", "_session", "_settings", "_window")

    def __init__(
        self,
        model: Model,
        outputs: Expression,
        *,
        state: ArrayLike,
        deviation: ArrayLike,
        process_noise: ArrayLike,
        sensor_noise: ArrayLike,
        input_bias: ArrayLike | Unknown | None = None,
        sensor_bias: ArrayLike | Unknown | None = None,
        unknowns: Mapping[str, ArrayLike | Unknown] | None = None,
        gate: float | None = None,
        patience: int = 5,
        angles: Sequence[int] = (),
        quaternions: Sequence[int] = (),
        window: int | None = None,
        settings: Settings | None = None,
        x_min: ArrayLike | None = None,
        x_max: ArrayLike | None = None,
        check_unknowns: bool = True,
    ) -> None:
        _arrays.instance("model", model, Model)
        if settings is not None:
            _arrays.instance("settings", settings, Settings)
        problem, nx = model._problem, model._problem.nx
        outputs = problem.symbols.vector("outputs", outputs, None, ("x", "u", "parameters"))
        if outputs.is_constant():
            raise ModelError("outputs must be expressions, such as [x[0], x[2]], and not numbers or indices")
        ny = _arrays.whole("the number of outputs", int(outputs.numel()), 1, 32)
        sought = _sensors.entries(problem, ny, input_bias, sensor_bias, {} if unknowns is None else unknowns)
        if window is None and any(given is not None for given in (settings, x_min, x_max)):
            raise ModelError("a filter has no bounds on its states and no settings: give window too, such as window=10")
        tuning = {
            "sensor_noise": deviations("sensor_noise", sensor_noise, ny),
            "process_noise": np.r_[deviations("process_noise", process_noise, nx), [one.drift for one in sought]],
            "state": _arrays.finite("state", _arrays.vector("state", state, nx)),
            "deviation": np.r_[deviations("deviation", deviation, nx), [one.deviation for one in sought]],
            "gate": each("gate", math.inf if gate in (None, math.inf) else _arrays.amount("gate", gate), 1),
            "patience": np.array([_arrays.whole("patience", patience, 0, 65535)], float),
        }
        self._sensors = _sensors.Sensors(
            problem.symbols.function(outputs),
            sought,
            *_sensors.rotations(problem, outputs, angles, quaternions),
            x_min=None if x_min is None else each("x_min", x_min, nx),
            x_max=None if x_max is None else each("x_max", x_max, nx),
            tuning=tuning,
            checks_unknowns=_arrays.flag("check_unknowns", check_unknowns),
        )
        self._model, self._parameters, self._settings = model, dict(problem.parameters), settings or Settings()
        self._window = None if window is None else _arrays.whole("window", window, 1, 1000)

        rust = _sensors_codegen.estimator(
            problem, self._sensors, self._parameters, self._window, Settings(), tunable=True
        )
        calls = _files.text("estimator.rs") + _files.text("window.rs") * (window is not None)
        self._session = _library.Session(rust, calls, "the estimator")
        if window is not None:
            self._ask("set_settings", encoded(self._settings))
        self._ask("set_parameters", self._numbers(self._parameters))

    def __repr__(self) -> str:
        kind = "a filter" if self._window is None else f"a window of {self._window}"
        return f"<mbal.Estimator: {kind}, {self._sensors.ny} readings, {len(self._sensors.unknowns)} unknowns>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Estimator cannot be copied or pickled: make another from its model, which needs no build")

    def _rust(self) -> str:
        """Its Rust, with the parameters and the tuning as they are now."""
        problem = self._model._problem
        return _sensors_codegen.estimator(problem, self._sensors, self._parameters, self._window, self._settings)

    def _names(self) -> list[str]:
        """Those of the states, and then of the unknowns."""
        problem = self._model._problem
        return problem.symbols.names[: problem.nx] + [entry.label for entry in self._sensors.unknowns]

    def _period(self) -> float:
        return self._model._problem.seconds(self._parameters).period

    def _numbers(self, parameters: Mapping[str, Array]) -> Array:
        return np.concatenate([flat(parameters), flat(self._sensors.tuning)])

    def _ask(self, name: str, *arrays: NDArray[Any]) -> Status:
        """Make a call, and raise its error with the names that the user gave."""
        answer = self._session.answer(name, *arrays) or Status.SOLVED.encode()
        if answer in STATUSES:
            return STATUSES[answer]
        labels, nx = [entry.label for entry in self._sensors.unknowns], self._model._problem.nx
        ranges = [*(f"(x_min, x_max)[{i}]" for i in range(nx)), *(f"(low, high) of {label}" for label in labels)]
        cure = ". If you know that it will show, give check_unknowns=False"
        text = re.sub(r"^unknowns\[(\d+)\](.*)", lambda found: labels[int(found[1])] + found[2] + cure, answer.decode())
        text = re.sub(r"^range\[(\d+)\]", lambda found: ranges[int(found[1])], text)
        raise _library.mistake(text.encode())

    def _estimate(self) -> tuple[Array, Array]:
        """The states with the unknowns, and the innovations."""
        size = self._sensors.tuning["deviation"].size
        both = np.zeros(size + self._sensors.ny, np.float32)
        self._ask("estimate", both)
        return both[:size].astype(float), both[size:].astype(float)

    def _covariance(self) -> Array:
        """That of the states with the unknowns."""
        rows = np.zeros([self._sensors.tuning["deviation"].size] * 2, np.float32)
        self._ask("covariance", rows)
        return rows.astype(float)

    def _record(self) -> tuple[Array, Array, Array]:
        """The states with the unknowns, their deviations, and the innovations."""
        estimate, innovations = self._estimate()
        return estimate, np.sqrt(np.diag(self._covariance())), innovations

    def predict(self, input: ArrayLike, elapsed: float | None = None) -> Status:
        """Move on by `elapsed` seconds, by default the model's period, under an input that was held for that long.

        A NaN from the input or the model gives the status "not-finite", and the last good estimate is kept.
        """
        problem = self._model._problem
        seconds = _arrays.amount("elapsed", self._period() if elapsed is None else elapsed, zero=True)
        return self._ask("predict", _arrays.vector("input", input, problem.nu), np.array([seconds]))

    def correct(self, readings: ArrayLike) -> Status:
        """Take in a reading for each output, of which NaN means none.

        An output whose expression gives NaN is left out, with the status "not-finite".
        """
        return self._ask("correct", _arrays.vector("readings", readings, self._sensors.ny))

    def reset(self) -> None:
        """Forget all past calls, and start again from `state`."""
        self._ask("reset")

    def set_parameters(self, /, **values: ArrayLike) -> None:
        """Change the model's parameters by name, from now on.

        The estimate is kept, so an unknown one changes only at a `reset`. A window's past keeps the values that it had.
        """
        checked = {name: self._model._problem.parameter(name, value) for name, value in values.items()}
        with self._session.lock:
            try:
                self._ask("set_parameters", self._numbers(self._parameters | checked))
            except ModelError:
                self._ask("set_parameters", self._numbers(self._parameters))
                raise
            self._parameters |= checked

    @property
    def model(self) -> Model:
        """The model."""
        return self._model

    @property
    def state(self) -> Array:
        """The estimate of the model's state."""
        return self._estimate()[0][: self._model._problem.nx]

    @property
    def covariance(self) -> Array:
        """The covariance of its error."""
        nx = self._model._problem.nx
        return self._covariance()[:nx, :nx]

    @property
    def unknowns(self) -> dict[str, Array]:
        """The estimates of `input_bias`, `sensor_bias` and the unknown parameters, by name, where there are any."""
        problem, sought = self._model._problem, self._sensors.unknowns
        groups = {
            "u": np.zeros(problem.nu),
            "outputs": np.zeros(self._sensors.ny),
            "parameters": flat(self._parameters),
        }
        for entry, value in zip(sought, self._estimate()[0][problem.nx :], strict=True):
            groups[entry.group][entry.place] = value
        ends = np.cumsum([value.size for value in self._parameters.values()], dtype=int)
        parts = zip(self._parameters.items(), np.split(groups["parameters"], ends), strict=False)
        named = {name: part.reshape(value.shape, order="F") for (name, value), part in parts}
        return {one.name: named[one.name] if one.group == "parameters" else groups[one.group] for one in sought}

    @property
    def innovations(self) -> Array:
        """How far each of the last readings was from what was expected, in deviations, or NaN if there was none."""
        return self._estimate()[1]

    @property
    def rejected(self) -> NDArray[np.int64]:
        """How many of each output's readings were infinite, or rejected by the gate."""
        counts = np.zeros(self._sensors.ny, np.float32)
        self._ask("rejected", counts)
        return counts.view(np.uint32).astype(np.int64)
