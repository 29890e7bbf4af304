"""What a controller takes on the emulated chip."""

import shutil
import subprocess
from dataclasses import dataclass, field

import numpy as np

from . import _arrays, _cache, _codegen, _files, _sources
from ._cargo import CORES, PROGRAM
from ._controller import Controller
from ._errors import BuildError, ModelError
from ._run import Run
from ._settings import Settings, encoded
from ._simulation import Simulation


@dataclass(frozen=True)
class Cost:
    """What a controller takes on an emulated STM32F405. Print it for a report, with what would help most.

    Cycles are modelled, for code that runs from flash at 168 MHz. The cold first step is included, and set-up is not.
    A real-time controller is primed off the clock.
    """

    mean_cycles: float
    """Those of the mean step."""
    worst_cycles: float
    """Those of the worst step."""
    share_of_period: float
    """The worst step's time, where 1 is the whole control period."""
    ram: int
    """The bytes of the controller and its stack."""
    stack: int
    """The bytes of the stack alone."""
    flash: int
    """The bytes of the whole image, of which a few thousand are start-up and the replay."""
    _report: str = field(repr=False)
    bound_cycles: float | None = field(default=None, kw_only=True)
    """For a real-time controller, those of the dearest step over hostile inputs and changed parameters."""
    latency_cycles: float | None = field(default=None, kw_only=True)
    """The same for what is left of a step after `anticipate`."""

    def __str__(self) -> str:
        return self._report


def cost(controller: Controller, simulation: Simulation) -> Cost:
    """Fly a simulation, and meter the same steps on the emulated chip. This needs QEMU and a C compiler."""
    check(controller, [simulation])
    return metered(controller, simulation.run(controller))


def check(controller: Controller, simulations: list[Simulation]) -> None:
    """Refuse what cannot be metered, before any time is spent."""
    if not isinstance(controller, Controller):
        raise ModelError(f"only a Controller can be metered, such as a loop's `controller`, not {controller!r:.80}")
    for simulation in simulations:
        _arrays.instance("each task", simulation, Simulation)
    if any(simulation.before_step for simulation in simulations):
        raise ModelError("the chip cannot replay a simulation that has a before_step: leave that out")
    if not shutil.which("qemu-system-arm"):
        raise BuildError("there is no qemu-system-arm, which emulates the chip: install it with your package manager")


def metered(controller: Controller, run: Run) -> Cost:
    """The cost of a run that the controller has just flown."""
    # The settings travel with the run, so that they play no part in the builds.
    model = _codegen.model(controller.model._problem, controller.horizon, controller._parameters, Settings())
    chip = {
        "src/main.rs": _files.text("image.rs"),
        "src/model.rs": model,
        "build.rs": _files.text("image_build.rs"),
        "memory.x": _sources.read("firmware/stm32f405-support/memory.x"),
    }
    desktop = {
        "src/main.rs": _files.text("meter.rs"),
        "src/model.rs": model,
        "src/settings.rs": _files.text("settings.rs"),
    }
    image = _cache.built(_cache.Crate("the chip's image", "{}", _files.text("image.toml"), chip, CORES["cortex-m4f"]))
    meter = _cache.built(_cache.Crate("the meter", PROGRAM, _files.text("meter.toml"), desktop, profile="dev"))
    numbers = np.concatenate([encoded(controller.settings), run._given.ravel()]).astype("<f4")
    done = subprocess.run([meter, image], input=numbers.tobytes(), capture_output=True, check=False)
    if done.returncode:
        raise BuildError(f"the run could not be metered: {done.stderr.decode(errors='replace').strip()}")
    figures, report = done.stdout.decode().split("\n", 1)
    mean, worst, share, ram, stack, flash, *bound = map(float, figures.split())
    dearest, latency = bound or (None, None)
    return Cost(
        mean,
        worst,
        share,
        int(ram),
        int(stack),
        int(flash),
        report.rstrip(),
        bound_cycles=dearest,
        latency_cycles=latency,
    )
