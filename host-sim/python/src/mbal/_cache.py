"""Built crates, each kept under a hash of all that went into it.

So a changed model has another path and is loaded afresh. A product gets its name only once it is whole.
"""

import hashlib
import os
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import filelock
import platformdirs

from . import _cargo, _files, _sources
from ._errors import BuildError


@dataclass(frozen=True)
class Crate:
    """What to build, apart from the model."""

    title: str
    product: str
    """The name of cargo's output, with `{}` for the crate's."""
    manifest: str
    """The tables of Cargo.toml that follow the package's, with `@mbal-c@` and so on for each crate's path."""
    files: Mapping[str, str]
    core: _cargo.Core | None = None
    profile: str = "release"


def built(crate: Crate) -> Path:
    """The product, which is built now unless the cache has it."""
    root = Path(os.environ.get("MBAL_CACHE") or platformdirs.user_cache_dir("mbal")).absolute()
    inputs = repr((crate, _sources.digest(), sysconfig.get_platform(), _cargo.python_machine()))
    name = "model_" + hashlib.sha256(inputs.encode()).hexdigest()[:24]
    product = root / name / crate.product.format(name)
    try:
        if not product.exists():
            root.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(root / "lock")
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                print("mbal: waiting for another build", file=sys.stderr, flush=True)
                lock.acquire()
            try:
                if not product.exists():
                    _build(crate, root, product)
            finally:
                lock.release()
    except OSError as error:
        raise BuildError(f"cannot build in {root}: {error}. Set MBAL_CACHE to a folder with room") from None
    return product


def _build(crate: Crate, root: Path, product: Path) -> None:
    folder, sources = product.parent, root / f"mbal-{_sources.digest()}"
    if not sources.exists():
        with _files.staged(sources) as draft:
            _sources.copy(draft)
    paths = {name: f'path = "../{sources.name}/{place}"' for name, place in _sources.CRATES.items()}
    manifest = _files.template("package.toml", name=folder.name) + _files.fill(crate.manifest, paths)
    # The lock file keeps each dependency at the version that mbal was tested with.
    _files.write(folder, {"Cargo.toml": manifest, "Cargo.lock": _sources.read("Cargo.lock"), **crate.files})

    # Cores that share a target have different flags, and would undo each other's work.
    target_dir = root / "target" / (crate.core.cpu if crate.core else "desktop")
    output = _cargo.build(folder, target_dir, crate.core, crate.profile, crate.title)
    shutil.copy(output / product.name, folder / "partial")
    (folder / "partial").replace(product)
    for leftover in [*output.glob(f"*{folder.name}*"), *output.glob(f"deps/*{folder.name}*")]:
        leftover.unlink()
