"""Parquet and Feather files."""

import io

from pumice.readers.foreign import reading, require
from pumice.readers.table import Request, Table


def read_arrow(kind: str, raw: bytes, _: Request) -> Table:
    """Read every stored column, a named pandas index among them."""
    require("pyarrow", kind)
    with reading(kind):
        frame = require(f"pyarrow.{kind.lower()}", kind).read_table(io.BytesIO(raw)).to_pandas()
    stored = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return Table(frame.reset_index(stored) if stored else frame)
