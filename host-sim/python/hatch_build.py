"""Puts the Rust sources into the wheel and the sdist."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CarryRust(BuildHookInterface):  # type: ignore[type-arg]
    """Copies them from the checkout. An sdist has them already, and an editable install reads the checkout."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Name each file, and its place in the package."""
        if version == "editable":
            return
        sources = runpy.run_path(str(Path(self.root, "src/mbal/_sources.py")))
        place = "mbal/_rust" if self.target_name == "wheel" else "src/mbal/_rust"
        for file in sources["files"]():
            build_data["force_include"][str(sources["ROOT"] / file)] = f"{place}/{file}"
