"""A recorded log, put through an estimator to tune its noise."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._controller import Status
from ._errors import ModelError
from ._estimator import Estimator
from ._run import BAND, band, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Replay:
    """What an estimator made of a log, with a row for each of its rows. Print it for each sensor's innovations."""

    time: Array
    """The seconds."""
    estimates: Array
    """The states and then the unknowns, after that row's readings."""
    deviations: Array
    """The standard deviation of each."""
    innovations: Array
    """How far each reading was from what was expected, in deviations, or NaN if there was none."""
    not_finite: int
    """The rows at which the model gave NaN."""
    _names: list[str] = field(repr=False)

    def __str__(self) -> str:
        lines = [
            f"{len(self.time)} rows" + f", at {self.not_finite} of which the model gave NaN" * (self.not_finite > 0)
        ]
        for i, column in enumerate(self.innovations.T):
            read = column[np.isfinite(column)]
            figures = f", mean {read.mean():.2f}, spread {np.sqrt(np.mean(read**2)):.2f}" if read.size else ""
            lines.append(f"  y{i}: {read.size} readings{figures}")
        return "\n".join([*lines, "Where the noise is right, the innovations' mean is 0 and their spread 1."])

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the innovations between lines that should hold 95% of them, and the estimates, as `Run.plot` does."""
        count = self.innovations.shape[1]
        drawing, axes = panels(count + self.estimates.shape[1], is_saved=path is not None)
        for i, panel in enumerate(axes[:count]):
            panel.plot(self.time, self.innovations[:, i], ".")
            panel.hlines([-BAND, BAND], self.time[0], self.time[-1], linestyle=":", color="tab:red")
            panel.set_ylabel(f"innovation of y{i}")
        for i, panel in enumerate(axes[count:]):
            band(panel, self.time, self.estimates[:, i], self.deviations[:, i])
            panel.set_ylabel(self._names[i], parse_math=False)
        if path is not None:
            drawing.savefig(path)
        return drawing


def replay(estimator: Estimator, inputs: ArrayLike, readings: ArrayLike, time: ArrayLike | None = None) -> Replay:
    """Reset the estimator, and give it each row's readings and then the input that was sent next.

    `time` has each row's seconds. By default they are one period apart. Inputs act as late as the model's `delay` says.
    """
    _arrays.instance("estimator", estimator, Estimator)
    problem = estimator.model._problem
    inputs = _arrays.finite("inputs", _arrays.rows("inputs", inputs, problem.nu))
    readings = _arrays.rows("readings", readings, estimator._sensors.ny)
    count = len(readings)
    time = _arrays.vector("time", estimator._period() * np.arange(count) if time is None else time, count)
    if len(inputs) != count or not np.all(np.diff(time) >= 0):
        raise ModelError(f"inputs must have a row for each of the {count} readings, and time must never go back")
    if delay := problem.seconds(estimator._parameters).delay:
        inputs = _acting(inputs, time, delay, problem.rest(estimator._parameters))
    estimator.reset()
    rows, not_finite = [], 0
    for k in range(count):
        predicted = estimator.predict(inputs[k - 1], time[k] - time[k - 1]) if k else Status.SOLVED
        not_finite += Status.NOT_FINITE in (predicted, estimator.correct(readings[k]))
        rows.append(estimator._record())
    estimates, deviations, innovations = (np.array(column) for column in zip(*rows, strict=True))
    return Replay(time, estimates, deviations, innovations, not_finite, estimator._names())


def _acting(sent: Array, time: Array, delay: float, rest: Array) -> Array:
    """The mean input that acts from each row to the next. Before the log, it was at rest."""
    knots = np.r_[time[0], time + delay]
    integrals = np.cumsum(np.r_[[0 * rest], np.diff(knots)[:, None] * np.r_[[rest], sent[:-1]]], axis=0)
    shares = np.diff([np.interp(time, knots, column) for column in integrals.T]).T
    return np.array(shares / np.maximum(np.diff(time), np.finfo(float).tiny)[:, None])
