"""The body of a delimited file, parsed by pandas a block at a time on several threads.

pandas' own chunks would give a column a different type in each, and say so only by a warning.
"""

import io
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pumice.cache import cached_property
from pumice.errors import DataError
from pumice.readers.cells import MISSING
from pumice.readers.encoding import unix_lines
from pumice.readers.rows import SPACES, join_cells, swallows_rows

BLOCK_BYTES = 2**24
_THREADS = 4


@dataclass
class Body:
    """The rows from byte ``start`` on. ``check_rows`` raises an error that names a faulty line."""

    utf8: bytes
    start: int
    first: list[str]  # the cells of the first row
    width: int
    delimiter: str
    check_rows: Callable[[], None]

    def parse(self, decimal: str) -> tuple[pd.DataFrame, list[int]]:
        """The columns, and which of them are numbers in some blocks and text in others."""
        settings = {"decimal": decimal, "keep_default_na": False, "na_values": MISSING}
        try:
            blocks = self._read(self._cuts, settings)
            checked = False
        except pd.errors.ParserError:
            self.check_rows()  # Any surplus cells are empty, or a cut was inside quotes.
            self._cuts, checked = [self.start, len(self.utf8)], True
            try:
                blocks = self._read(self._cuts, settings | {"usecols": range(self.width)})
            except pd.errors.ParserError as error:
                raise DataError(f"Look for a stray quotation mark in the file: {error}") from None
        kinds = np.array([[dtype.kind for dtype in block.dtypes] for block in blocks])
        is_text = (kinds == "O").any(axis=0)
        mixed = (is_text | (kinds == "u").any(axis=0)) & (kinds != kinds[0]).any(axis=0)
        table = _joined(blocks)
        if not checked and self._may_be_ragged(table, np.flatnonzero(is_text).tolist()):
            self.check_rows()
        return table, np.flatnonzero(mixed).tolist()

    def text(self, columns: Sequence[int]) -> pd.DataFrame:
        """Some columns as the file spells them."""
        settings = {"usecols": columns, "dtype": str, "na_filter": False}
        return _joined(self._read(self._cuts, settings))

    @cached_property
    def _cuts(self) -> list[int]:
        """Line ends after an even number of quotation marks. A cut inside quotes cannot parse."""
        cuts, end = [self.start], len(self.utf8)
        while cuts[-1] < end:
            cut = self.utf8.find(b"\n", cuts[-1] + BLOCK_BYTES) + 1 or end
            quotes = self._count('"', cuts[-1], cut)
            for _ in range(100):  # an inch mark leaves the number odd for good
                if quotes % 2 == 0:
                    break
                before, cut = cut, self.utf8.find(b"\n", cut) + 1 or end
                quotes += self._count('"', before, cut)
            cuts.append(cut)
        return cuts

    def _read(self, cuts: Sequence[int], settings: dict[str, Any]) -> list[pd.DataFrame]:
        # pandas takes the number of cells from the first row, so each block gets a sound one.
        first = join_cells([*self.first, *[""] * self.width][: self.width], self.delimiter).encode()
        separator = r"\s+" if self.delimiter == SPACES else self.delimiter
        read_csv = partial(pd.read_csv, sep=separator, header=None, low_memory=False)

        def read(ends: tuple[int, int]) -> pd.DataFrame:
            block = unix_lines(first + memoryview(self.utf8)[slice(*ends)])
            padded = _is_padded(block, self.delimiter)
            return read_csv(io.BytesIO(block), skipinitialspace=padded, **settings).iloc[1:]

        if len(cuts) == 2:
            return [read((cuts[0], cuts[1]))]
        with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as pool:
            return list(pool.map(read, pairwise(cuts)))

    def _may_be_ragged(self, table: pd.DataFrame, text: Sequence[int]) -> bool:
        """pandas pads a short row in silence, and lets a stray quotation mark join rows."""
        inside = 0
        for j in text if b'"' in self.utf8 else ():
            cells = table[j].dropna().astype(str).tolist()
            inside += (joined := "".join(cells)).count(self.delimiter)
            broken = (cell for cell in cells if "\n" in cell) if "\n" in joined else ()
            if any(swallows_rows(cell, self.width, self.delimiter) for cell in broken):
                return True
        if not table[self.width - 1].hasnans:
            return False
        between = self._count(self.delimiter, self.start, len(self.utf8)) - inside
        return self.delimiter == SPACES or between != len(table) * (self.width - 1)

    def _count(self, mark: str, start: int, end: int) -> int:
        """As ``bytes.count``, but five times as fast."""
        codes, piece = np.frombuffer(self.utf8, np.uint8)[start:end], 2**18
        starts = range(0, len(codes), piece)
        return sum(int(np.count_nonzero(codes[i : i + piece] == ord(mark))) for i in starts)


def _is_padded(block: bytes, delimiter: str) -> bool:
    """Whether spaces come before many cells or a quoted one. Looking for them slows pandas down."""
    codes, start = np.frombuffer(block, np.uint8), block[: 2**14].decode("latin-1")
    quotes = np.flatnonzero(codes == ord('"'))
    spaced = quotes[codes[quotes - 1] == ord(" ")]
    many = start.count(f"{delimiter} ") > start.count(delimiter) / 10
    return many or bool(np.isin(codes[spaced - 2], list(f"{delimiter} \n".encode())).any())


def _joined(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([block for block in blocks if len(block)] or blocks, ignore_index=True)
