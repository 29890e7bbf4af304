"""Writes a controller, or a loop with its estimator, as a C library, an Arduino library or a Rust project."""

from __future__ import annotations

import dataclasses
import os
import re
import struct
import subprocess
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _cache, _codegen, _files, _header, _sources
from ._cargo import CORES, PROGRAM
from ._controller import Controller
from ._errors import BuildError, ModelError
from ._graph import literal
from ._loop import Loop
from ._problem import flat

# Each board's core, and where Arduino looks for it: `{build.mcu}`, and then `{-mfpu}-{-mfloat-abi}` if it gives both.
ARDUINO = {
    "imxrt1062/fpv5-d16-hard": "cortex-m7-dp",
    "cortex-m4/fpv4-sp-d16-hard": "cortex-m4f",
    # PlatformIO looks only here, and so does Arduino CLI where it misreads STM32duino's flags.
    "cortex-m4": "cortex-m4f",
    "cortex-m33": "cortex-m33-softfp",
}
# The libraries that a linker has anyway, and the headers that ours would hide: C's own, and those that they include.
_TAKEN_IN_C = (
    "arduino c g gcc m nosys rdimon "
    "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic "
    "stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype "
    "alloca endian fcntl features ieeefp libintl malloc newlib picolibc pthread reent sched strings syslimits unistd"
)
_LAYOUT_MARK = b"mbal layout mark"


# What the templates say of a plain controller, and of a loop.
_PLAIN = {
    "Type": "Controller",
    "maker": "controller",
    "macro": "export",
    "run": "run",
    "replace": "|this, values| core::mem::replace(&mut this.model_mut().parameters, values)",
    "given": "state",
    "GIVEN": "STATES",
    "against": "against its own prediction",
}
_LOOP = {
    "Type": "Pilot",
    "maker": "pilot",
    "macro": "export_loop",
    "run": "run_loop",
    "replace": "model::replace_parameters",
    "given": "readings",
    "GIVEN": "READINGS",
    "against": "and its estimator on readings that never change",
}


def _parts(exported: Controller | Loop) -> tuple[Controller, dict[str, str]]:
    """Its controller, and its words for the templates."""
    _arrays.instance("what is exported", exported, Controller, Loop)
    return (exported.controller, _LOOP) if isinstance(exported, Loop) else (exported, _PLAIN)


def export_c(
    controller: Controller | Loop, folder: str | os.PathLike[str], *, core: str, name: str | None = None
) -> Path:
    """Make a new folder with a static library for `core`, its header and a CMakeLists.txt.

    The library has the controller's present parameters and settings. `name` begins each C name, and is the folder's
    by default. `core` is "cortex-m0plus", "cortex-m3", "cortex-m4f", "cortex-m7-sp", "cortex-m7-dp",
    "cortex-m33-hard" or "cortex-m33-softfp". For a `Loop`, a step takes the readings in place of the state.
    """
    path, name = _destination(folder, name, _TAKEN_IN_C)
    library, header = _static_library(controller, name, _arrays.choice("core", core, CORES))
    cmake = _files.template("CMakeLists.txt", name=name, core=core, flags=CORES[core].gcc_flags)
    return _publish(path, {f"lib/lib{name}.a": library, f"include/{name}.h": header, "CMakeLists.txt": cmake})


def export_arduino(controller: Controller | Loop, folder: str | os.PathLike[str], *, name: str | None = None) -> Path:
    """Make a new folder with an Arduino library and its example, for the Teensy 4, the Feather F405 and the RP2350.

    The library has the controller's present parameters and settings. `name` is the folder's by default.
    """
    path, name = _destination(folder, name, _TAKEN_IN_C)
    built = {place: _static_library(controller, name, core) for place, core in ARDUINO.items()}
    header, *others = {header for _, header in built.values()}
    if others:
        raise BuildError("the controller's size differs between the boards, so use export_c for each")
    own, words = _parts(controller)
    onward = f"    for (int i = 0; i < {name.upper()}_STATES; i++) state[i] = solution.states[0][i];\n"
    blanks = {"name": name, "NAME": name.upper(), "period": max(1, round(1e6 * own._seconds().period)), **words}
    blanks["onward"] = onward * (own is controller)
    prime = f"    {name}_solution first;\n    {name}_prime(&controller, {words['given']}, target, 1, &first);\n"
    blanks["prime"] = prime * (own.model.solver == "real-time")
    files = {
        f"src/{name}.h": header,
        "library.properties": _files.template("library.properties", **blanks),
        "examples/Control/Control.ino": _files.template("Control.ino", **blanks),
    }
    return _publish(path, {**files, **{f"src/{place}/lib{name}.a": library for place, (library, _) in built.items()}})


def export_rust(
    controller: Controller | Loop,
    folder: str | os.PathLike[str],
    *,
    start: ArrayLike,
    target: ArrayLike,
    steps: int = 100,
    name: str | None = None,
) -> Path:
    """Make a new Rust project like that of `mbal-sim new`, with a copy of mbal's sources in it.

    Its simulation flies `steps` steps from `start` to `target`. `name` is the folder's by default.
    """
    taken = re.findall(r'const TAKEN: &str = "([^"]*)"', _sources.read("host-sim/src/project/mod.rs"))[0]
    path, name = _destination(folder, name, taken)
    exported, (controller, words) = controller, _parts(controller)
    problem = controller.model._problem
    if problem.is_discrete and problem.has_own_period:
        raise ModelError("a model with next and a shorter period cannot be its own plant: give rate in place of next")

    def state(label: str, value: ArrayLike) -> str:
        return repr(_arrays.finite(label, _arrays.vector(label, value, problem.nx)).tolist())

    has_plant = problem.has_own_period
    blanks = {
        "name": name,
        "start": state("start", start),
        "target": state("target", target),
        "steps": _arrays.whole("steps", steps, 2, 10**7),
        "delay": literal(controller._seconds().delay),
        "plant": "plant" if has_plant else "model",
        **words,
    }
    files = {
        **_template_project(name, has_estimator=exported is not controller),
        "README.md": _files.template("project.md", **blanks),
        "src/model.rs": exported._rust(),
        "src/simulation.rs": _files.template("simulation.rs", **blanks),
        "tests/closed_loop.rs": _files.template("closed_loop.rs", **blanks),
    }
    if has_plant:
        # A plant that is stepped more often than the model needs a time step of its own.
        plant = dataclasses.replace(controller.model, dt=controller.model.period)._problem
        files["src/plant.rs"] = _codegen.model(plant, controller.horizon, controller._parameters, controller.settings)
        files["src/lib.rs"] = files["src/lib.rs"].replace("pub mod model;\n", "pub mod model;\npub mod plant;\n")
    return _publish(
        path, {**files, **{f"mbal/{file}": (_sources.ROOT / file).read_bytes() for file in _sources.files()}}
    )


def _template_project(name: str, *, has_estimator: bool) -> dict[str, str]:
    """The files of `mbal-sim new` that suit any robot. Its `control.rs` drives one particular arm."""
    stored = {
        ".gitignore": "gitignore",
        "Cargo.toml": "Cargo.toml.in",
        "firmware/.cargo/config.toml": "firmware/cargo/config.toml",
        "firmware/Cargo.toml": "firmware/Cargo.toml.in",
    }
    plain = ["src/lib.rs", "src/main.rs", "firmware/build.rs", "firmware/src/bin/cost.rs", "firmware/src/bin/serial.rs"]
    files = {"Cargo.lock": _sources.read("Cargo.lock")}
    for file in [*stored, *plain, *["examples/replay.rs"] * has_estimator]:
        up = "../" * file.count("/")
        paths = {crate: f'path = "{up}mbal/{place}"' for crate, place in _sources.CRATES.items()}
        text = _files.fill(_sources.read(f"host-sim/template/{stored.get(file, file)}"), paths)
        text = text.replace('run = "control"', 'run = "serial"').replace('["firmware"]', '["firmware", "mbal"]')
        if not has_estimator:
            text = text.replace("::pilot", "::controller").replace("::Pilot", "::Controller")
            text = re.sub(r"\.(run|serve)_loop", r".\1", text).replace("?, &mut pilot)", "?, &pilot)")
        files[file] = re.sub("project[-_]name", name, text)
    return files


def _destination(folder: str | os.PathLike[str], name: str | None, taken: str) -> tuple[Path, str]:
    path = Path(folder).absolute()
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists already, and was left as it is: remove it, or name a new folder")
    name = path.name.lower().replace("-", "_") if name is None else name
    if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9_]{0,47}", name):
        raise ModelError(
            f"{name!r} cannot name an export: give a name= of up to 48 lower-case letters, digits and _, with a letter "
            "first"
        )
    if name in taken.split() or name.replace("_", "-") in _sources.CRATES:
        raise ModelError(f"{name!r} cannot name an export, since the compiler or a library has it: give another name=")
    return path, name


def _static_library(controller: Controller | Loop, name: str, core: str) -> tuple[bytes, str]:
    """The library and its header."""
    exported, (controller, words) = controller, _parts(controller)
    limits = np.flatnonzero(flat(controller.model._problem.limits_only)).tolist()
    files = {
        "src/lib.rs": _files.template("export.rs", name=name, mark=_LAYOUT_MARK.decode(), limits=limits, **words),
        "src/model.rs": exported._rust(),
    }
    crate = _cache.Crate(f"{name} for {core}", "lib{}.a", _files.text("export.toml"), files, CORES[core])
    library = _self_contained(_cache.built(crate))
    # Only the chip's compiler knows the controller's size there.
    layout = struct.unpack_from("<5I", library, library.index(_LAYOUT_MARK) + len(_LAYOUT_MARK))
    sizes = dict(zip(["VERSION", "STATES", "INPUTS", "HORIZON", "WORDS"], layout, strict=True))
    blanks = {"name": name, "NAME": name.upper(), **sizes, **words}
    return library, _header.header(controller, exported.estimator if isinstance(exported, Loop) else None, blanks)


def _self_contained(library: Path) -> bytes:
    """The library with Rust's runtime made its own, as `mbal-sim library` does."""
    files = {"src/main.rs": _files.text("library.rs"), "src/c_library.rs": _sources.read("host-sim/src/c_library.rs")}
    tool = _cache.built(_cache.Crate("the archiver", PROGRAM, _files.text("library.toml"), files, profile="dev"))
    done = subprocess.run([tool, library], capture_output=True, check=False)
    if done.returncode:
        raise BuildError(f"the library could not be made: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def _publish(path: Path, files: Mapping[str, str | bytes]) -> Path:
    licences = {f"mbal/{name}": _sources.read(name) for name in ("LICENSE-APACHE", "LICENSE-MIT")}
    with _files.staged(path) as draft:
        _files.write(draft, {**files, **licences})
    return path
