"""The decimal mark of each column.

Only a column that is numbers throughout is evidence. It speaks for itself, and others speak for it
only if all its numbers can be read in two ways, as 1.125 can.
"""

import re
from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple

from pumice.readers.cells import is_number, plain
from pumice.readers.table import Note

_ADDRESS = re.compile(r"[12]?\d?\d(\.[12]?\d?\d){3}")
_PAIR = {",": re.compile(r"([1-9]|1\d),(?!\1$)([1-9]|1\d)"), ".": re.compile(r"[1-9]\d?\.1?\d")}
_VERSION = re.compile(r"(?<![A-Za-z])(?i:version)|(?<=[a-z])Version")  # but not extraversion
_NAME = {".": "point", ",": "comma"}
_HABIT: dict[str | None, str] = {",": ".", ";": ","}  # the usual decimal mark, by delimiter
_REMEDY = "Give the decimal mark with decimal=',' or decimal='.'."


class Kind(Enum):
    SURE = auto()  # 0,25
    WEAK = auto()  # 1,3 may be two ticked options, and 1.3 a version
    EITHER = auto()  # 1,125 may have decimals or thousands
    THOUSANDS = auto()  # 1,125,000
    CODE = auto()  # 192.168.100.200, or 2.10 in a column named version


class Spelling(NamedTuple):
    """How a column writes its numbers: the mark that it would have decimals by, and an example."""

    column: str
    kind: Kind
    mark: str
    example: str


def find_spelling(column: str, cells: Collection[str]) -> Spelling | None:
    """The spelling of a column's values, unless one is no number or none has a point or comma."""
    marks = [mark for mark in ".," if all(is_number(cell, mark) for cell in cells)]
    marked = [cell for cell in map(plain, cells) if "." in cell or "," in cell] if marks else []
    if not marked:
        return None
    if len(marks) == 2:
        example = next((cell for cell in marked if "," in cell), marked[0])
        return Spelling(column, Kind.EITHER, "," if "," in example else ".", example)
    mark = marks[0]
    if mark == "." and _VERSION.search(column):
        return Spelling(column, Kind.CODE, mark, marked[0])
    if decimals := [cell for cell in marked if mark in cell]:
        weak = all(map(_PAIR[mark].fullmatch, marked))
        return Spelling(column, Kind.WEAK if weak else Kind.SURE, mark, decimals[0])
    kind = Kind.CODE if all(map(_ADDRESS.fullmatch, marked)) else Kind.THOUSANDS
    return Spelling(column, kind, mark, marked[0])


class Evidence:
    """What the columns of one file show together. ``mark`` is the one that prevails."""

    def __init__(self, spellings: Sequence[Spelling | None], delimiter: str | None) -> None:
        self._spellings = [spelling for spelling in spellings if spelling]
        self._delimiter = delimiter
        votes = {
            mark: (len(self._of(mark, Kind.SURE)), bool(self._of(mark, Kind.WEAK)))
            for mark in (",." if delimiter == ";" else ".,")  # the first wins a tie
        }
        if delimiter == "," and self._of(".", Kind.EITHER):
            votes["."] = votes["."][0], True
        self.mark = max(votes, key=votes.__getitem__)
        self._tied = votes["."] == votes[","]

    def settles(self, mark: str) -> bool:
        """Whether every column that is numbers under this mark is to be read so."""
        alone = all(each.mark == mark for each in self._spellings)
        unopposed = alone and (mark == "." or not self._spellings)
        return mark == self.mark and bool(self._of(mark, Kind.SURE) or unopposed)

    def read(self, own: Spelling | None, given: str | None) -> tuple[str, Note | None]:
        """The mark to read a column by. One that is not numbers under it stays text."""
        if own and own.kind is Kind.CODE:
            return ".", None
        if given or own is None:
            return given or self.mark, None
        rivals = self._of("," if own.mark == "." else ".", Kind.SURE, Kind.WEAK)
        if own.kind is Kind.EITHER:
            return self._borrow(own, rivals[0] if rivals else None)
        if own.kind is Kind.THOUSANDS:
            return self.mark if rivals else own.mark, None
        if rivals and self._tied and self._delimiter == ";":
            both = {own.mark: own.example, rivals[0].mark: rivals[0].example}
            text = f"The file has both decimal points ({both['.']}) and commas ({both[',']})."
            return own.mark, Note(f"{text} {_REMEDY}", (own.column, rivals[0].column), doubt=True)
        if own.mark != self.mark and own.kind is Kind.WEAK:
            return self.mark, None
        if own.mark == "," and (self._delimiter == "," or self.mark == "."):
            text = f"Cells such as {own.example!r} were read as having a decimal comma. {_REMEDY}"
            return ",", Note(text, (own.column,))
        return own.mark, None

    def _borrow(self, own: Spelling, rival: Spelling | None) -> tuple[str, Note | None]:
        """The mark for numbers such as 1.125, where ``rival`` has the other decimal mark."""
        usual = own.mark == "." and self._delimiter != ";"
        allies = self._of(own.mark, Kind.SURE, Kind.WEAK)
        if own.mark == self._delimiter:  # in quotes, where 1,3 is most often a list
            allies = self._of(own.mark, Kind.SURE)
        if (usual or allies) and (own.mark == self.mark or not rival):
            return own.mark, None
        where = f"In {own.example!r}, in column {own.column!r}, the {_NAME[own.mark]}"
        if rival and not allies:
            is_sure, habit = rival.kind is Kind.SURE, _HABIT.get(self._delimiter)
            if is_sure and rival.mark == habit:
                return rival.mark, None
            if own.mark == self._delimiter or (is_sure and self._delimiter != ","):
                text = f"{where} was read as setting off thousands, given {rival.example!r}."
                return rival.mark, Note(f"{text} {_REMEDY}", (own.column,))
        columns = (own.column, rival.column) if rival and usual else (own.column,)
        return ".", Note(f"{where} may set off decimals or thousands. {_REMEDY}", columns, True)

    def _of(self, mark: str, *kinds: Kind) -> list[Spelling]:
        return [s for kind in kinds for s in self._spellings if s.mark == mark and s.kind is kind]
