"""A closed loop's record, and its plot."""

from __future__ import annotations

import collections
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._controller import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BAND = 2.0
"""The half-width of an estimate's band in a plot, in deviations."""


def panels(count: int, *, is_saved: bool) -> tuple[Figure, list[Axes]]:
    """A figure with panels against time. One that is not to be saved is pyplot's."""
    from matplotlib import figure, pyplot  # They are slow to import.

    columns = min(3, -(-count // 5))
    rows = -(-count // columns)
    make = figure.Figure if is_saved else pyplot.figure
    drawing = make(figsize=(2 + 4 * columns, 0.6 + 1.5 * rows), layout="constrained")
    axes = [drawing.add_subplot(rows, columns, i + 1) for i in range(count)]
    for panel in axes[-columns:]:
        panel.set_xlabel("time, s")
    return drawing, axes


def band(panel: Axes, time: Array, estimate: Array, deviation: Array) -> None:
    """Draw an estimate in its band. A wide first band would flatten the curves, so it does not set the axes."""
    panel.plot(time, estimate, color="tab:orange", linewidth=1, label="estimate")
    panel.set_ylim(panel.get_ylim())
    panel.fill_between(time, estimate - BAND * deviation, estimate + BAND * deviation, color="tab:orange", alpha=0.25)


@dataclass(frozen=True, eq=False)
class Run:
    """What a `Simulation` recorded, with a row for each control step. Print it for a summary."""

    time: Array
    """The seconds from the start."""
    states: Array
    """The plant's true state."""
    inputs: Array
    """The input that the controller gave in that state."""
    targets: Array
    """The state wanted at that moment."""
    statuses: tuple[Status, ...]
    """How each step ended."""
    iterations: NDArray[np.int64]
    """The iterations that each used."""
    cost: float
    """The sum of the model's stage costs."""
    violation: float
    """The most by which any limit was broken, soft ones included."""
    _given: Array = field(repr=False)
    """For each step, the state that the controller saw and a target for each stage."""
    _names: list[str] = field(repr=False)
    """Those of the states, the inputs and any unknowns."""
    _bounds: Array = field(repr=False)
    """For each state and input, its least and its greatest value at each step."""
    readings: Array | None = None
    """For a `Loop`, what its sensors gave."""
    estimates: Array | None = None
    """For a `Loop`, the states and then the unknowns that it planned from."""
    deviations: Array | None = None
    """The standard deviation of each."""
    _inputs_in_bounds: bool = field(default=True, repr=False, kw_only=True)

    def __str__(self) -> str:
        statuses = ", ".join(f"{count} {status}" for status, count in collections.Counter(self.statuses).most_common())
        return (
            f"{len(self.time)} steps ({statuses}): cost {self.cost:.6g}, violation {self.violation:.2g}, "
            f"at most {self.iterations.max(initial=0)} iterations"
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each state and input against its target and bounds, any estimates in their bands, and the iterations.

        With a `path` the figure is saved. Without one it is pyplot's, for a notebook or `pyplot.show()`.
        """
        series, nx = np.column_stack([self.states, self.inputs]).T, self.states.shape[1]
        drawing, axes = panels(len(self._names) + 1, is_saved=path is not None)
        for panel, name in zip(axes, [*self._names, "iterations"], strict=True):
            panel.set_ylabel(name, parse_math=False)
        for i, (panel, values, bounds) in enumerate(zip(axes, series, self._bounds, strict=False)):
            panel.plot(self.time, values, drawstyle="default" if i < nx else "steps-post", label="plant")
            if i < nx:
                panel.plot(self.time, self.targets[:, i], "--", color="grey", label="target")
            # A bound that is far away would flatten the curve.
            low, high = panel.get_ylim()
            for bound in bounds:
                if (is_near := (2 * low - high <= bound) & (bound <= 2 * high - low)).any():
                    near = np.where(is_near, bound, np.nan)
                    panel.plot(self.time, near, ":", drawstyle="steps-post", color="tab:red", label="bound")
        axes[-1].plot(self.time, self.iterations, drawstyle="steps-post")
        if self.estimates is not None and self.deviations is not None:
            for i, panel in enumerate(axes[:nx] + axes[len(series) : -1]):
                band(panel, self.time, self.estimates[:, i], self.deviations[:, i])
        keys = {str(line.get_label()): line for panel in axes[:-1] for line in panel.lines}
        drawing.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys), frameon=False)
        if path is not None:
            drawing.savefig(path)
        return drawing


class SimulationError(RuntimeError):
    """The plant's state stopped being finite."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run
        """The run as far as it got."""
