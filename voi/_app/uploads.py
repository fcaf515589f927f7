"""The user's files, copied as they arrive into a folder that goes when the app stops."""

import asyncio
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import AsyncIterator, Iterable
from pathlib import Path

from voi._core.errors import InputError
from voi._io import limits
from voi._io.access import only_files
from voi._io.formats.files import File

MOST_FILES = limits.LIMITS["options"]
LONGEST_NAME = 240  # bytes
_NOWHERE = r"[/\\\0-\x1f]|^\.*$"
_NOT_ON_WINDOWS = r'[<>:"|?*]|(?i:^(?:con|prn|aux|nul|com\d|lpt\d)\.)'
_NOT_A_NAME = re.compile(f"{_NOWHERE}|{_NOT_ON_WINDOWS}" if os.name == "nt" else _NOWHERE)


def _is_sound(path: Path) -> bool:
    """Whether the file opens and holds anything. What is wrong within its tables is left to the Check step."""
    try:
        with only_files({path.name: path}):
            file = File(path.name)
        if any(source.is_sheet for source in file.sources.values()):
            if not zipfile.is_zipfile(path):
                return True
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        grids = [file.grid(name) for name in file.sources]
    except (InputError, zipfile.BadZipFile, zlib.error, EOFError):
        return False
    return all(grid is None or len(grid) > 1 for grid in grids)


def _is_worse(new: Path, old: Path) -> bool:
    return not _is_sound(new) and _is_sound(old)


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[str, Path] = {}  # each version of a file has a path of its own
        self._stored: set[Path] = set()  # with those that Undo may bring back

    async def receive(self, name: str, chunks: AsyncIterator[bytes], declared: int = 0) -> Path:
        """Store a file, for `put`. It is refused if it is damaged and would take the place of a sound one."""
        if _NOT_A_NAME.search(name) or len(name.encode()) > LONGEST_NAME:
            raise InputError(f"{name[:60]!r} cannot be used as the name of a file. Rename it.")
        others = [path for own, path in self.files.items() if own != name]
        if len(others) >= MOST_FILES:
            raise limits.TooLarge(f"There are {MOST_FILES} files already. Remove some.")
        what = f"{name}, with the other files," if others else name
        size = sum(path.stat().st_size for path in others)
        limits.check(what, size + declared, "bytes")
        path = Path(tempfile.mkdtemp(dir=self.folder), name)
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    limits.check(what, size := size + len(chunk), "bytes")
                    file.write(chunk)
            if name in self.files and await asyncio.to_thread(_is_worse, path, self.files[name]):
                raise InputError(
                    f"This copy of {name} is damaged, empty or of a kind that voi cannot read, so the one that was "
                    "open is kept. Save the file again, and wait until it is written."
                )
        except BaseException:
            shutil.rmtree(path.parent, ignore_errors=True)
            raise
        return path

    def put(self, path: Path) -> None:
        """Open a stored file, in place of any of the same name."""
        self.files[path.name] = path
        self._stored.add(path)

    def delete_all_but(self, kept: Iterable[Path]) -> None:
        """Delete the copies that are neither open nor `kept`."""
        for path in self._stored - {*kept, *self.files.values()}:
            shutil.rmtree(path.parent, ignore_errors=True)
            self._stored.remove(path)


async def gathered(chunks: AsyncIterator[bytes], most: int) -> bytes:
    """The chunks, joined. Reading stops once there are more than `most` bytes, for the caller to refuse."""
    data = b""
    async for chunk in chunks:
        if len(data := data + chunk) > most:
            break
    return data
