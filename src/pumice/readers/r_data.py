"""R's ``.rds`` and ``.RData`` files."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pumice.errors import DataError
from pumice.readers.dates import DAY, Calendar
from pumice.readers.foreign import choose_table, reading, require
from pumice.readers.table import Request, Table

Attributes = Mapping[str, Any]


def read_r(raw: bytes, request: Request) -> Table:
    rdata = require("rdata", "R")
    is_workspace = raw.startswith(b"RD")
    with reading("R"):
        parsed = rdata.parser.parse_data(raw, extension=".rda" if is_workspace else ".rds")
        encoding = request.encoding or parsed.extra.encoding or "utf-8"
        convert = rdata.conversion.SimpleConverter(_CLASSES, default_encoding=encoding).convert
        if is_workspace:
            objects = dict(_workspace(parsed.object, convert))
        else:
            content = convert(parsed)
            objects = content if isinstance(content, dict) else {"data": content}
    tables = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    tables = tables or {  # matrices with names
        str(name): each.to_pandas()
        for name, each in objects.items()
        if hasattr(each, "to_pandas") and each.ndim == 2
    }
    if not tables:
        raise DataError("The file holds no data frame. In R, save as.data.frame() of the data.")
    return Table(tables[choose_table(list(tables), list(tables), request.sheet)])


def _workspace(node: Any, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """The data frames and matrices in R's linked list. Models and functions are passed over."""
    while node.tag is not None:
        name, (content, node) = convert(node.tag), node.value
        attribute = content.attributes
        while attribute is not None and attribute.tag is not None:
            if convert(attribute.tag) in ("row.names", "dimnames"):
                yield name, convert(content)
            attribute = attribute.value[1]


def _frame(columns: Mapping[str, Any], attributes: Attributes) -> pd.DataFrame:
    if len(columns) < len(attributes["names"]):
        raise DataError("A data frame repeats a column's name. In R, mend it with make.unique().")
    named = [each for name, values in columns.items() for each in _columns(str(name), values)]
    frame = pd.DataFrame(dict(named))
    row_names = np.asarray(attributes["row.names"])
    return frame.set_axis(row_names) if row_names.dtype.kind == "U" else frame


def _columns(name: str, values: Any) -> Iterator[tuple[str, Any]]:
    """A column, or those of a matrix or a frame that R holds as one, as after ``scale()``."""
    if isinstance(values, pd.DataFrame) or getattr(values, "ndim", 1) == 2:
        parts = np.asanyarray(values).T
        for k, part in enumerate(parts, start=1):
            yield from _columns(f"{name}.{k}" if len(parts) > 1 else name, part)
    elif isinstance(values, pd.Categorical):
        yield name, values
    elif isinstance(values, list | dict):
        yield name, pd.Series(list(values.values()) if isinstance(values, dict) else values)
    else:
        is_float = np.ma.is_masked(values) or values.dtype.kind == "f"
        yield name, _floats(values) if is_float else np.asarray(values)


def _floats(values: Any) -> Any:
    """With plain NaN for R's NA, on which arithmetic would raise numpy's warnings."""
    floats = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.isnan(floats), np.nan, floats)


def _factor(codes: Any, attributes: Attributes) -> pd.Categorical:
    names = np.asarray(attributes["levels"])
    levels = pd.Series(names, index=range(1, len(names) + 1))
    ordered = "ordered" in attributes["class"]
    return pd.Categorical(levels.reindex(_floats(codes)), levels.dropna(), ordered=ordered)


def _dates(seconds: float) -> Callable[[Any, Attributes], Any]:
    def convert(counts: Any, _: Attributes) -> Any:
        dates = Calendar(seconds, "1970-01-01").dates(_floats(counts))
        return counts if dates is None else dates

    return convert


def _labelled(values: Any, attributes: Attributes) -> Any:
    """A column that haven read from SPSS, with its user-missing codes."""
    low, high = attributes.get("na_range", (np.inf, -np.inf))
    column = pd.Series(_floats(values) if values.dtype.kind in "if" else values)
    in_range = column.dtype.kind == "f" and column.between(low, high)
    return column.mask(column.isin(attributes.get("na_values", ())) | in_range).to_numpy()


def _integer64(values: Any, _: Attributes) -> Any:
    """bit64 keeps whole numbers in the bits of doubles."""
    whole = np.asarray(values).astype(np.float64).view(np.int64)
    return np.ma.masked_equal(whole, np.iinfo(np.int64).min)


class _Classes(dict):
    """How to build each class of R object. Any other is taken as its bare values."""

    def get(self, name: Any, default: Any = None) -> Any:
        return super().get(name, self._by_later_class)

    def _by_later_class(self, values: Any, attributes: Attributes) -> Any:
        known = [self[name] for name in attributes["class"] if name in self]
        return known[0](values, attributes) if known else values


_CLASSES = _Classes(
    {
        "data.frame": _frame,
        "factor": _factor,
        "Date": _dates(DAY),
        "POSIXct": _dates(1),
        "haven_labelled_spss": _labelled,
        "integer64": _integer64,
    }
)
