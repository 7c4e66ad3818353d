"""Bytes to text, as editors and spreadsheets on any system save it."""

import codecs
import re
import unicodedata

from pumice.errors import DataError
from pumice.readers.table import Note

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    "'cp1252' (Western), 'cp1250' (Central European), 'cp1251' (Cyrillic), "
    "'cp932' (Japanese), 'gbk' (Chinese) or 'cp949' (Korean)"
)
# Western words have an accent here and there; other scripts are long runs of high bytes.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}")
_PIECE = 2**16


def decode_text(raw: bytes, encoding: str | None = None) -> tuple[str, list[Note]]:
    r"""Decode the bytes of a text file.

    Parameters
    ----------
    raw : bytes
    encoding : str, optional
        By default UTF-8, UTF-16 and UTF-32 are recognised. Other text that looks Western European
        is read as Windows-1252 with a note, and any other code page must be named.

    Returns
    -------
    str, list of Note
        The text has ``\n`` for every line end, composed accents (NFC) and no byte-order mark.

    Examples
    --------
    >>> decode_text("größe ~ alter\r\n".encode("utf-16"))
    ('größe ~ alter\n', [])
    """
    utf8, notes = to_utf8(raw, encoding)
    return unicodedata.normalize("NFC", unix_lines(utf8).decode()), notes


def unix_lines(utf8: bytes) -> bytes:
    return utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in utf8 else utf8


def to_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, list[Note]]:
    """The text as UTF-8 without a byte-order mark. A large file is seldom copied."""
    notes: list[Note] = []
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    chosen = encoding or marked or _unmarked_utf16(raw)
    try:
        if marked and encoding and not codecs.lookup(encoding).name.startswith(marked):
            raise DataError(
                f"The file's byte-order mark says that it is {marked.upper()}, not {encoding}. "
                "Leave out encoding=."
            )
        if chosen not in (None, "utf-8"):
            raw = raw.decode(str(chosen)).encode()
        else:
            _check_utf8(raw)
    except LookupError:
        raise DataError(f"encoding={encoding!r} is unknown. Try {_CODE_PAGES}.") from None
    except UnicodeDecodeError as error:
        raw, notes = _decode_code_page(raw, chosen, error.start)
    while raw.startswith(codecs.BOM_UTF8):
        raw = raw.removeprefix(codecs.BOM_UTF8)
    return raw.rstrip(b"\x1a"), notes  # DOS programs end a file with Ctrl-Z


def _check_utf8(raw: bytes) -> None:
    """Pieces that fit the processor's cache decode several times faster than the whole."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), _PIECE):
            decoder.decode(raw[start : start + _PIECE], final=start + _PIECE >= len(raw))
    except UnicodeDecodeError:
        raw.decode()  # the same error, with its place in the whole


def _unmarked_utf16(raw: bytes) -> str | None:
    """UTF-16 shows itself by a zero byte beside every digit and Latin letter."""
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_code_page(raw: bytes, tried: str | None, position: int) -> tuple[bytes, list[Note]]:
    """Decode bytes that are not valid at `position`, if Windows-1252 is a fair guess."""
    line = raw.count(b"\n", 0, position) + 1
    partly_utf8 = not raw.decode("utf-8", "ignore").isascii()
    if tried or partly_utf8 or _NOT_WESTERN.search(raw):
        raise DataError(
            f"Line {line} of the file is not valid {(tried or 'utf-8').upper()} text. Save the "
            f"file as UTF-8, or name its code page with encoding=, such as {_CODE_PAGES}."
        ) from None
    text = raw.decode("cp1252")
    excerpt = text[max(position - 12, 0) : position + 12]
    note = Note(
        f"The file is not UTF-8, so it was read as Windows-1252. Line {line} has {excerpt!r}; "
        "if that looks wrong, name the code page with encoding=."
    )
    return text.encode(), [note]
