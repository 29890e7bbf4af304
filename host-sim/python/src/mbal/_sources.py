"""The Rust crates that the package builds with. The wheel's build runs this file, so it imports nothing of ours."""

import functools
import hashlib
import shutil
from pathlib import Path

_CARRIED = Path(__file__).resolve().parent / "_rust"
ROOT = _CARRIED if _CARRIED.is_dir() else _CARRIED.parents[4]

CRATES = {
    "mbal": "solver-core",
    "mbal-c": "firmware/c",
    "mbal-control": "firmware/control",
    "mbal-link": "firmware/link",
    "mbal-meter": "firmware/meter",
    "mbal-robots": "firmware/robots",
    "mbal-sim": "host-sim",
    "mbal-stm32f405": "firmware/stm32f405-support",
}
_PARTS = ["Cargo.toml", "build.rs", "memory.x", "src/**/*", "template/**/*"]


@functools.cache
def files() -> list[str]:
    """Their paths under `ROOT`."""
    found = [path for crate in CRATES.values() for part in _PARTS for path in (ROOT / crate).glob(part)]
    paths = [path.relative_to(ROOT).as_posix() for path in found if path.is_file()]
    return sorted([*paths, "Cargo.lock", "Cargo.toml", "LICENSE-APACHE", "LICENSE-MIT"])


@functools.cache
def digest() -> str:
    """A name for these exact sources."""
    hashes = [(file, hashlib.sha256((ROOT / file).read_bytes()).digest()) for file in files()]
    return hashlib.sha256(repr(hashes).encode()).hexdigest()[:16]


def read(file: str) -> str:
    """The text of one of them."""
    return (ROOT / file).read_text(encoding="utf-8")


def copy(folder: Path) -> None:
    """Copy them all."""
    for file in files():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / file, folder / file)
