"""Finds cargo, runs it with one line of progress, and turns its failures into one exception."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

from . import _sources
from ._errors import BuildError

_DEBIAN_RUSTC = "/usr/bin/rustc"
PROGRAM = "{}.exe" if sys.platform == "win32" else "{}"
"""The name of a program for this computer, with `{}` for its crate's."""


@dataclass(frozen=True)
class Core:
    """A chip, as Rust and GCC name it."""

    target: str
    cpu: str
    gcc_flags: str


CORES = {
    "cortex-m0plus": Core("thumbv6m-none-eabi", "cortex-m0plus", "-mcpu=cortex-m0plus -mfloat-abi=soft"),
    "cortex-m3": Core("thumbv7m-none-eabi", "cortex-m3", "-mcpu=cortex-m3 -mfloat-abi=soft"),
    "cortex-m4f": Core("thumbv7em-none-eabihf", "cortex-m4", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16"),
    "cortex-m7-sp": Core("thumbv7em-none-eabihf", "cortex-m4", "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-sp-d16"),
    "cortex-m7-dp": Core("thumbv7em-none-eabihf", "cortex-m7", "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16"),
    "cortex-m33-hard": Core(
        "thumbv8m.main-none-eabihf", "cortex-m33", "-mcpu=cortex-m33 -mfloat-abi=hard -mfpu=fpv5-sp-d16"
    ),
    "cortex-m33-softfp": Core(
        "thumbv8m.main-none-eabi", "cortex-m33", "-mcpu=cortex-m33 -march=armv8-m.main+fp+dsp -mfloat-abi=softfp -mcmse"
    ),
}


def _ask(*command: str) -> str:
    """What a program prints, or nothing if it fails."""
    try:
        # Rust's tools write UTF-8, whatever the locale.
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=True)
        return done.stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def _find() -> str:
    # A notebook that was started from a desktop does not have rustup's folder on its path.
    rustup = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"), "bin")
    cargo = shutil.which("cargo") or shutil.which("cargo", path=rustup)
    if not cargo:
        raise BuildError("there is no cargo, which builds the controller: install Rust from https://rustup.rs")
    version = re.match(r"cargo (\d+)\.(\d+)", _ask(cargo, "--version"))
    if not version:
        raise BuildError(f"{cargo} does not run: try `rustup default stable`")
    needed = tomllib.loads(_sources.read("Cargo.toml"))["workspace"]["package"]["rust-version"]
    if [*map(int, version.groups())] < [*map(int, needed.split(".")[:2])]:
        raise BuildError(f"{version[0]} is too old, since mbal needs {needed}: run `rustup update stable`")
    return cargo


def python_machine() -> str:
    """The instruction set of this Python, as Rust names it. It may not be the computer's own."""
    # On Windows, only the first tells an emulated Python from a native one.
    name = sysconfig.get_platform().split("-")[-1] if sys.platform == "win32" else platform.machine()
    name = {"amd64": "x86_64", "arm64": "aarch64", "win32": "i686", "armv7l": "armv7", "armv8l": "armv7"}.get(
        name, name
    )
    return {"x86_64": "i686", "aarch64": "armv7"}.get(name, name) if sys.maxsize < 2**32 else name


def python_target(host: str) -> str | None:
    """The target of a library that this Python can load, unless that is `host`, which is the compiler's own."""
    (theirs, _, system), ours = host.partition("-"), python_machine()
    if ours == theirs or not {ours, theirs} <= {"x86_64", "i686", "aarch64", "armv7"}:
        return None
    return f"{ours}-{system.removesuffix('eabihf')}" + "eabihf" * (ours == "armv7")


def _has_target(rustc: str, target: str) -> bool:
    library = _ask(rustc, "--print", "target-libdir", "--target", target)
    return bool(library) and Path(library).is_dir()


def _command(core: Core | None) -> tuple[list[str], dict[str, str]]:
    """`cargo build` and its environment, for a core or for this Python."""
    cargo = _find()
    rustc = shutil.which("rustc", path=Path(cargo).parent) or "rustc"
    # Flags meant for other projects would change what is built, and the cache would not know.
    foreign = ("RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CARGO_BUILD_TARGET", "CARGO_PROFILE_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    if core is None:
        target = python_target(_ask(rustc, "--print", "host-tuple"))
        if target and not _has_target(rustc, target):
            raise BuildError(f"this Python is not for the machine that Rust is: run `rustup target add {target}`")
        return [cargo, "build", *(["--target", target] if target else [])], environment
    options = ["build", "--target", core.target]
    # The solver unrolls its own hot loops. Unrolling the rest would only cost flash.
    environment["RUSTFLAGS"] = (
        f"-Ctarget-cpu={core.cpu} -Cllvm-args=-unroll-runtime=false -Cllvm-args=-unroll-allow-partial=false"
    )
    if _has_target(rustc, core.target) and os.environ.get("MBAL_TOOLCHAIN") != "debian":
        return [cargo, *options], environment
    # Debian's compiler has no library for a chip, but can build `core` from source.
    if Path(_ask(_DEBIAN_RUSTC, "--print", "sysroot"), "lib/rustlib/src/rust/library").is_dir():
        linker = f"CARGO_TARGET_{re.sub('[-.]', '_', core.target).upper()}_LINKER"
        debian = {"RUSTC": _DEBIAN_RUSTC, "RUSTC_BOOTSTRAP": "1", linker: "arm-none-eabi-ld"}
        return ["/usr/bin/cargo", *options, "-Zbuild-std=core"], environment | debian
    raise BuildError(f"Rust cannot build for this chip yet: run `rustup target add {core.target}`")


def build(crate: Path, target_dir: Path, core: Core | None, profile: str, title: str) -> Path:
    """Build a crate, and give the folder of its products. Cargo's whole output goes to `build.log` in the crate."""
    command, environment = _command(core)
    command += ["--profile", profile, "--color", "never", "--target-dir", str(target_dir)]
    began, lines = time.monotonic(), list[str]()

    def show(state: str, end: str = "") -> None:
        if sys.stderr.isatty():
            print(f"\rmbal: building {title}: {state:<32}", end=end, file=sys.stderr, flush=True)
        elif end or not lines:
            # A log or a notebook would keep every line.
            print(f"mbal: building {title}: {state}", file=sys.stderr, flush=True)

    show("starting")
    with subprocess.Popen(
        command, cwd=crate, env=environment, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
    ) as cargo:
        try:
            for line in cargo.stderr or ():
                lines.append(line)
                if step := re.match(r"\s+(Compiling|Downloaded) (\S+)", line):
                    show(f"{step[1].lower()} {'the model' if step[2].startswith('model_') else step[2]}")
        except BaseException:
            cargo.kill()
            raise
    show(f"{'failed after' if cargo.returncode else 'done in'} {time.monotonic() - began:.0f} s", end="\n")
    log = crate / "build.log"
    log.write_text("".join(lines), encoding="utf-8")
    if cargo.returncode:
        raise BuildError(f"cargo could not build {title}: {_cause(lines)}. Its whole output is in {log}")
    target = command[command.index("--target") + 1] if "--target" in command else ""
    return target_dir / target / profile.replace("dev", "debug")


def _cause(lines: list[str]) -> str:
    first = next((line.strip() for line in lines if line.startswith("error")), "it was stopped")
    if any("will not fit in region" in line for line in lines):
        return "it does not fit the chip's memory. Shorten the horizon"
    if re.search("linker .* not found", first):
        return f"{first}. Install a C compiler, such as gcc"
    if re.search("failed to (get|download)", first):
        return f"{first}. The first build needs the network, to fetch crates"
    return first
