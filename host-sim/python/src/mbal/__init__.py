"""Design a model predictive controller in Python, and ship the same one to a microcontroller.

A `Model` is written as Rust and built with cargo, so Python and the chip run one solver and get the same bits.
"""

from ._controller import Controller, Solution, Status
from ._cost import Cost, cost
from ._errors import BuildError, ModelError
from ._estimator import Estimator
from ._export import export_arduino, export_c, export_rust
from ._loop import Loop
from ._model import Model
from ._replay import Replay, replay
from ._run import Run, SimulationError
from ._sensors import Unknown
from ._settings import Settings
from ._simulation import Simulation
from ._terms import Term, cone, minimise, squared, within
from ._tune import Tuning, tune

__all__ = [
    "BuildError",
    "Controller",
    "Cost",
    "Estimator",
    "Loop",
    "Model",
    "ModelError",
    "Replay",
    "Run",
    "Settings",
    "Simulation",
    "SimulationError",
    "Solution",
    "Status",
    "Term",
    "Tuning",
    "Unknown",
    "cone",
    "cost",
    "export_arduino",
    "export_c",
    "export_rust",
    "minimise",
    "replay",
    "squared",
    "tune",
    "within",
]
