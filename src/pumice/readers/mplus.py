"""What Mplus allows in a file without a header: ranges of names, and cases on several lines."""

import re
from collections.abc import Iterable, Sequence

from pumice import limits
from pumice.errors import DataError, OptionError
from pumice.readers.cells import MISSING, is_number
from pumice.readers.layout import Row
from pumice.readers.rows import join_cells
from pumice.readers.table import Note

_RANGE = re.compile(r"(?P<stem>.*\D)(?P<first>\d+)(?P<end>\D*)-(?P=stem)(?P<last>\d+)(?P=end)")
_LETTERS = re.compile(r"(?P<stem>\w+)(?P<first>[a-zA-Z])-(?P=stem)(?P<last>[a-zA-Z])")


def list_names(names: str | Sequence[str] | None) -> list[str] | None:
    """Names as a list. A string is split, and its ranges are spelled out.

    >>> list_names("y08 - y10, sex qa-qc")
    ['y08', 'y09', 'y10', 'sex', 'qa', 'qb', 'qc']
    """
    if names is None:
        return None
    if isinstance(names, str):
        words = re.findall(r"[^\s,;]+(?:(?:\s+-\s*|(?<=-)\s+)[^\s,;]+)?", names)
        names = [name for word in words for name in _spell_out(word)]
    listed = [str(name).strip() for name in names]
    if not listed or not all(listed):
        raise OptionError("names= must give a name to every column.")
    return listed


def _spell_out(word: str) -> list[str]:
    joined = "".join(word.split())
    if run := _RANGE.fullmatch(joined):
        numbers, digits = range(int(run["first"]), int(run["last"]) + 1), len(run["first"])
        if 0 < len(numbers) <= limits.NAMES:
            return [f"{run['stem']}{number:0{digits}}{run['end']}" for number in numbers]
    elif (run := _LETTERS.fullmatch(joined)) and run["first"] < run["last"]:
        return [run["stem"] + chr(k) for k in range(ord(run["first"]), ord(run["last"]) + 1)]
    elif joined == word:
        return [word]
    raise OptionError(
        f"In names=, {word!r} is not a range. Write one stem with rising numbers, such as "
        f"'y1 - y5', for at most {limits.NAMES:,} names; or give the names as a list."
    )


def is_wrapped(head: Sequence[Row], width: int, codes: set[str]) -> bool:
    """Whether the lines are all short, and the first few make up one case of numbers."""
    counts = [len(_values(row)) for row in head]
    return (
        0 < max(counts, default=0) < width
        and any(sum(counts[:k]) == width for k in range(len(counts) + 1))
        and all(is_number(cell) or cell in MISSING | codes for cell in head[0].cells)
    )


def unwrap(rows: Iterable[Row], width: int, delimiter: str) -> tuple[bytes, list[Note]]:
    """The text with one line for each case."""
    case: list[str] = []
    cases, counts, first = [], set(), 0
    for row in rows:
        first = first if case else row.line
        case += _values(row)
        counts.add(len(_values(row)))
        if len(case) > width:
            break
        if len(case) == width:
            cases.append(join_cells(case, delimiter))
            case = []
    if case:
        raise DataError(
            f"The case on lines {first} to {row.line} has {len(case)} values, but there are "
            f"{width} column names. Correct the lines, or check names=."
        )
    each = min(counts)
    note = Note(
        f"There are {width} names and {each} values on a line, so every {width // each} lines "
        "were read as one case. If each line is a case, correct names=."
    )
    return "".join(cases).encode(), [note] if len(counts) == 1 else []


def _values(row: Row) -> list[str]:
    """A line that goes on may end with a delimiter."""
    return row.cells if row.cells[-1] else row.cells[:-1]
