"""Finds cargo, runs it with one line of progress, and turns its failures into one exception."""

import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

from . import _sources
from ._errors import BuildError

_DEBIAN_RUSTC = "/usr/bin/rustc"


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
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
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


def _command(core: Core | None) -> tuple[list[str], dict[str, str]]:
    """`cargo build` and its environment, for a core or for this computer."""
    cargo = _find()
    # Flags meant for other projects would change what is built, and the cache would not know.
    foreign = ("RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CARGO_BUILD_TARGET", "CARGO_PROFILE_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    if core is None:
        return [cargo, "build"], environment
    options = ["build", "--target", core.target]
    # The solver unrolls its own hot loops. Unrolling the rest would only cost flash.
    environment["RUSTFLAGS"] = (
        f"-Ctarget-cpu={core.cpu} -Cllvm-args=-unroll-runtime=false -Cllvm-args=-unroll-allow-partial=false"
    )
    rustc = shutil.which("rustc", path=Path(cargo).parent) or "rustc"
    library = _ask(rustc, "--print", "target-libdir", "--target", core.target)
    if library and Path(library).is_dir() and os.environ.get("MBAL_TOOLCHAIN") != "debian":
        return [cargo, *options], environment
    # Debian's compiler has no library for a chip, but can build `core` from source.
    if Path(_ask(_DEBIAN_RUSTC, "--print", "sysroot"), "lib/rustlib/src/rust/library").is_dir():
        linker = f"CARGO_TARGET_{re.sub('[-.]', '_', core.target).upper()}_LINKER"
        debian = {"RUSTC": _DEBIAN_RUSTC, "RUSTC_BOOTSTRAP": "1", linker: "arm-none-eabi-ld"}
        return ["/usr/bin/cargo", *options, "-Zbuild-std=core"], environment | debian
    raise BuildError(f"Rust cannot build for this chip yet: run `rustup target add {core.target}`")


def build(crate: Path, target_dir: Path, core: Core | None, profile: str, title: str) -> None:
    """Build a crate. Cargo's whole output goes to `build.log` in it."""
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


def _cause(lines: list[str]) -> str:
    first = next((line.strip() for line in lines if line.startswith("error")), "it was stopped")
    if any("will not fit in region" in line for line in lines):
        return "it does not fit the chip's memory. Shorten the horizon"
    if re.search("linker .* not found", first):
        return f"{first}. Install a C compiler, such as gcc"
    if re.search("failed to (get|download)", first):
        return f"{first}. The first build needs the network, to fetch crates"
    return first
