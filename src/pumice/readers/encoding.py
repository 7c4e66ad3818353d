"""Bytes to text, as editors and spreadsheets on any system save it."""

import codecs
import re
import unicodedata
import warnings

from pumice.errors import DataError, PumiceWarning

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


def decode_text(raw: bytes, encoding: str | None = None) -> str:
    r"""Decode the bytes of a text file.

    Parameters
    ----------
    raw : bytes
    encoding : str, optional
        By default UTF-8, UTF-16 and UTF-32 are recognised. Other text that looks Western European
        is read as Windows-1252 with a warning, and any other code page must be named.

    Returns
    -------
    str
        With ``\n`` for every line end, composed accents (NFC) and no byte-order mark.

    Examples
    --------
    >>> decode_text("größe ~ alter\r\n".encode("utf-16"))
    'größe ~ alter\n'
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    chosen = encoding or marked or _unmarked_utf16(raw)
    try:
        if marked and encoding and not codecs.lookup(encoding).name.startswith(marked):
            raise DataError(
                f"The file's byte-order mark says that it is {marked.upper()}, not {encoding}. "
                "Leave out encoding=."
            )
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise DataError(f"encoding={encoding!r} is unknown. Try {_CODE_PAGES}.") from None
    except UnicodeDecodeError as error:
        text = _decode_code_page(raw, chosen, error.start)

    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # DOS programs end a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))


def _unmarked_utf16(raw: bytes) -> str | None:
    """UTF-16 shows itself by a zero byte beside every digit and Latin letter."""
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_code_page(raw: bytes, tried: str | None, position: int) -> str:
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
    warnings.warn(
        f"The file is not UTF-8, so it was read as Windows-1252. Line {line} has {excerpt!r}; "
        "if that looks wrong, name the code page with encoding=.",
        PumiceWarning,
        stacklevel=2,
    )
    return text
