"""Compressed files, measured before they are unpacked."""

import importlib
import io
import re
import zipfile
from pathlib import PurePosixPath

from pumice import limits
from pumice.errors import DataError, listing
from pumice.readers.foreign import reading

_STREAMS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY", "lzma": rb"\xfd7zXZ"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_PIECE = 2**24
_LAYERS = 3


def unpack(raw: bytes) -> bytes:
    """What a gzip, bzip2 or xz file or a zip of one file holds; any other file as it is."""
    for _ in range(_LAYERS):
        module = next((name for name, mark in _STREAMS.items() if re.match(mark, raw)), None)
        if module:
            raw = _from_stream(raw, module)
        elif raw.startswith(b"PK\x03\x04") and (member := _from_zip(raw)) is not None:
            raw = member
        else:
            return raw
    raise DataError("The file has archives inside archives. Unpack it first.")


def check_size(size: int) -> None:
    """Reading holds the file, its parsed parts and the table."""
    limits.check_memory(3 * size, f"{size / 2**20:,.0f} MiB or more of data", limits.SMALLER_FILE)


def _from_stream(raw: bytes, module: str) -> bytes:
    """A stream does not declare its size, so a first pass counts without keeping anything."""
    with reading(module), importlib.import_module(module).open(io.BytesIO(raw)) as stream:
        size = len(first := stream.read(_PIECE))
        while piece := stream.read(_PIECE):
            check_size(size := size + len(piece))
        if size == len(first):
            return first
        stream.seek(0)
        return stream.read(size)


def _from_zip(raw: bytes) -> bytes | None:
    """The only file in an archive, or None if the archive is a workbook."""
    with reading("zip"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        files = [name for name in archive.namelist() if not _is_clutter(name)]
        if len(files) != 1:
            raise DataError(
                f"The zip archive holds {len(files)} files ({listing(files, 6)}). Unpack it, and "
                "read the one with the data."
            )
        with archive.open(files[0]) as member:
            return member.read(archive.getinfo(files[0]).file_size)


def _is_clutter(name: str) -> bool:
    """A folder, or a file that macOS or Windows adds."""
    return name.endswith("/") or PurePosixPath(name).name.startswith((".", "Thumbs.db"))
