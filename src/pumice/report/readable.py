"""Frames, series and dicts that print whole and rounded, and are otherwise the ordinary ones."""

import html
import os
import re
import shutil
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pumice.report.document import Block, Row, number
from pumice.report.saving import write_docx
from pumice.widths import screen_width

_COUNTS = re.compile(r"(^|_)(df|npar|ntotal|patterns)(_|$)")  # whole, though held as floats
_KEYS = ["lhs", "op", "rhs"]
_MOST_CELLS = 200_000  # beyond which pandas' own abridged display is the kinder one


class _LikeItsBase(type):
    """pandas.testing compares classes, and must find no difference from a plain object."""

    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, cls.__bases__[-1])

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.__bases__[-1]

    __hash__ = type.__hash__


class _Rounded:
    """What is selected or computed from such an object prints as it does."""

    _digits: int | None = None

    @property
    def _constructor(self) -> type:
        return type(self)

    def compare(self, other: Any, *arguments: Any, **keywords: Any) -> Any:
        """As in pandas, which insists on one class for both."""
        return super().compare(type(self)(other), *arguments, **keywords)  # type: ignore[misc, call-arg]

    def round(self, decimals: Any = 0, *arguments: Any, **keywords: Any) -> Any:
        """As in pandas. The result prints all those decimals."""
        rounded = super().round(decimals, *arguments, **keywords)  # type: ignore[misc]
        most = int(pd.Series(decimals).max())
        return showing(rounded, max(most, 0 if pd.api.types.is_scalar(decimals) else 3))

    def to_docx(self, path: str | os.PathLike[str]) -> None:
        """Write a Word file with the figures as they print. It needs the ``docx`` extra."""
        frame = _as_text(pd.DataFrame(self), self._digits)
        frame = frame.rename(columns={0: "value"}) if isinstance(self, pd.Series) else frame
        labels = [] if isinstance(frame.index, pd.RangeIndex) and frame.size else _labels(frame)
        columns = labels + [[str(name), *cells] for name, cells in frame.items()]
        headers, *lines = zip(*columns, strict=True)
        rows = tuple(Row(label, tuple(cells)) for label, *cells in lines)
        write_docx([Block("table", str(frame.columns.name or ""), headers, rows)], path)


class ReadableFrame(_Rounded, pd.DataFrame, metaclass=_LikeItsBase):
    """A DataFrame that prints every row and column, in panels that fit the terminal."""

    _metadata = ["_digits"]  # noqa: RUF012

    def __repr__(self) -> str:
        if not _is_simple(self):
            return repr(pd.DataFrame(self))
        return "\n\n".join(_panels(_as_text(self, self._digits)))

    def _repr_html_(self) -> str | None:
        if not _is_simple(self) or not pd.get_option("display.notebook_repr_html"):
            return pd.DataFrame(self)._repr_html_()
        return _as_text(self, self._digits).to_html(border=0)


class ReadableSeries(_Rounded, pd.Series, metaclass=_LikeItsBase):
    """A Series that prints every entry."""

    _metadata = ["_name", "_digits"]  # noqa: RUF012

    def __repr__(self) -> str:
        if not 0 < len(self) <= _MOST_CELLS:
            return repr(pd.Series(self))
        frame = _as_text(pd.DataFrame({"": self}), self._digits)
        lines = _lines(_labels(frame), [["", *frame[""]]], 2)[1:]
        return "\n".join(lines + [f"Name: {self.name}"] * (self.name is not None))


class ReadableDict(dict):
    """A dict of frames, series or further dicts, which prints each under its key."""

    def __repr__(self) -> str:
        return "\n\n".join(f"{title}:\n{part!r}" for title, part in _parts(self)) or "{}"

    def _repr_html_(self) -> str:
        def shown(part: Any) -> str:
            table = part._repr_html_() if isinstance(part, pd.DataFrame) else None
            return table or f"<pre>{html.escape(repr(part))}</pre>"

        return "\n".join(
            f"<p><b>{html.escape(title)}</b></p>\n{shown(part)}" for title, part in _parts(self)
        )


def showing(result: Any, digits: int) -> Any:
    """The readable frame or series, set to print so many decimals."""
    result._digits = digits
    return result


def _parts(results: dict, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, part in results.items():
        if isinstance(part, dict):
            yield from _parts(part, f"{prefix}{key}, ")
        else:
            yield f"{prefix}{key}", part


def _is_simple(frame: pd.DataFrame) -> bool:
    return 0 < frame.size <= _MOST_CELLS and frame.columns.nlevels == 1


def _as_text(frame: pd.DataFrame, digits: int | None) -> pd.DataFrame:
    """Each cell as it is shown. A precision or format that the user gave pandas is obeyed."""
    own_format, precision = (pd.get_option(f"display.{n}") for n in ("float_format", "precision"))
    if digits is None:
        digits = 3 if precision == 6 else precision  # 6 is pandas' default

    def text(value: Any, counts: bool) -> str:
        if not pd.api.types.is_float(value):
            return str(value)
        if value != value:
            return "NaN"
        if own_format:
            return own_format(value)
        return number(value, 0 if counts and value.is_integer() else digits)

    rows, columns = ([bool(_COUNTS.search(str(name))) for name in axis] for axis in frame.axes)
    cells = [
        [text(value, row or column) for value, column in zip(line, columns, strict=True)]
        for line, row in zip(frame.to_numpy(object), rows, strict=True)
    ]
    return pd.DataFrame(cells, frame.index, frame.columns, object)


def _labels(frame: pd.DataFrame) -> list[list[str]]:
    """Each level of the index, under its name."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    return [["" if level.name is None else str(level.name), *map(str, level)] for level in levels]


def _panels(frame: pd.DataFrame) -> Iterator[str]:
    """The columns in as few panels as fit the page. Each repeats what names the rows."""
    page, labels = shutil.get_terminal_size().columns, _labels(frame)
    columns = [[str(name), *cells] for name, cells in frame.items()]
    if frame.columns.name is not None:
        yield f"({frame.columns.name})"
    whole = sum(map(_widest, labels + columns))
    for gap in (2, 1):
        if whole + gap * (len(labels + columns) - 1) <= page:
            yield "\n".join(_lines(labels, columns, gap))
            return
    keys = columns[:3] if list(frame.columns[:3]) == _KEYS else []
    keys = keys if _span(labels + keys) <= page // 2 else []
    panel, room = list(keys), page - _span(labels + keys)
    for column in columns[len(keys) :]:
        if _widest(column) + 2 > room and len(panel) > len(keys):
            yield "\n".join(_lines(labels, panel, 2))
            panel, room = list(keys), page - _span(labels + keys)
        panel.append(column)
        room -= _widest(column) + 2
    yield "\n".join(_lines(labels, panel, 2))


def _lines(labels: list[list[str]], columns: list[list[str]], gap: int) -> list[str]:
    """The labels aligned to the left, and the columns to the right."""
    padded = []
    for k, cells in enumerate(labels + columns):
        width = _widest(cells)
        pairs = ((cell, " " * (width - screen_width(cell))) for cell in cells)
        padded.append([cell + fill if k < len(labels) else fill + cell for cell, fill in pairs])
    return [(" " * gap).join(line).rstrip() for line in zip(*padded, strict=True)]


def _widest(cells: list[str]) -> int:
    return max(map(screen_width, cells))


def _span(columns: list[list[str]]) -> int:
    return sum(map(_widest, columns)) + 2 * (len(columns) - 1)
