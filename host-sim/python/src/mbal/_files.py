"""Text templates, and folders that appear whole or not at all."""

import contextlib
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path


def fill(text: str, blanks: Mapping[str, object]) -> str:
    """Replace each `@word@`. It takes one pass, so what is put in stays text."""
    return re.sub(r"@([\w-]+)@", lambda blank: str(blanks[blank[1]]), text)


def text(file: str) -> str:
    """A file from `templates`."""
    return (Path(__file__).parent / "templates" / file).read_text(encoding="utf-8")


def template(file: str, /, **blanks: object) -> str:
    """The same, filled in."""
    return fill(text(file), blanks)


def write(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write files, and the folders that lead to them."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder, which becomes `folder` if the block ends well."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".mbal-") as scratch:
        draft = Path(scratch, "draft")
        draft.mkdir()
        yield draft
        draft.rename(folder)
