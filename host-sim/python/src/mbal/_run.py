"""A closed loop's record, and its plot."""

import collections
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._controller import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    _variables: list[tuple[str, float, float]] = field(repr=False)
    """The name and the bounds of each state, and then of each input."""

    def __str__(self) -> str:
        statuses = ", ".join(f"{count} {status}" for status, count in collections.Counter(self.statuses).most_common())
        return (
            f"{len(self.time)} steps ({statuses}): cost {self.cost:.6g}, violation {self.violation:.2g}, "
            f"at most {self.iterations.max(initial=0)} iterations"
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each state and input against its target and bounds, and the iterations.

        With a `path` the figure is saved. Without one it is pyplot's, for a notebook or `pyplot.show()`.
        """
        from matplotlib import figure, pyplot  # They are slow to import.

        series, nx = np.column_stack([self.states, self.inputs, self.iterations]).T, self.states.shape[1]
        columns = min(3, -(-len(series) // 5))
        rows = -(-len(series) // columns)
        make = pyplot.figure if path is None else figure.Figure
        drawing = make(figsize=(2 + 4 * columns, 0.6 + 1.5 * rows), layout="constrained")
        panels = [drawing.add_subplot(rows, columns, i + 1) for i in range(len(series))]
        variables = [*self._variables, ("iterations", -np.inf, np.inf)]
        for i, (panel, values, (name, *bounds)) in enumerate(zip(panels, series, variables, strict=True)):
            panel.plot(self.time, values, drawstyle="default" if i < nx else "steps-post")
            if i < nx:
                panel.plot(self.time, self.targets[:, i], "--", color="grey")
            # A bound that is far away would flatten the curve.
            low, high = panel.get_ylim()
            for bound in bounds:
                if 2 * low - high <= bound <= 2 * high - low:
                    panel.axhline(bound, linestyle=":", color="tab:red")
            panel.set_ylabel(name, parse_math=False)
        for panel in panels[-columns:]:
            panel.set_xlabel("time, s")
        if path is not None:
            drawing.savefig(path)
        return drawing


class SimulationError(RuntimeError):
    """The plant's state stopped being finite."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run
        """The run as far as it got."""
