"""What the text in a cell means, in a file or a frame: a number, a missing value or a word."""

import re
import unicodedata

_SPREADSHEET_ERRORS = {"#N/A", "#DIV/0!", "#NULL!", "#NUM!", "#VALUE!", "#REF!", "#NAME?"}
MISSING = {"", ".", "*", "NA", "N/A", "n/a", "NaN", "nan", "<NA>", "NULL"} | _SPREADSHEET_ERRORS
TRUTH = {"true": True, "false": False}

_LOOK_ALIKES = str.maketrans("−–－．，’\u00a0\u202f\u2009", "---.,'   ")
_THOUSANDS = {".": ", '", ",": ". '"}
_TO_PYTHON = {mark: str.maketrans(mark, ".", others) for mark, others in _THOUSANDS.items()}
_NUMBER = {
    mark: re.compile(
        rf"""[+-]?( inf(inity)? |
                    ( ( \d+ | [1-9]\d?\d? ([{others}]\d\d\d)+ ) ([{mark}]\d*)? | [{mark}]\d+ )
                    (e[+-]?\d+)? )""",
        re.VERBOSE | re.IGNORECASE,
    )
    for mark, others in _THOUSANDS.items()
}
_WHOLE = re.compile(r"(-?\d+)\.0+")


def plain(text: str) -> str:
    """Typographic and full-width signs as their ASCII forms."""
    return text if text.isascii() else text.translate(_LOOK_ALIKES)


def to_number(text: str, decimal: str) -> float | None:
    """The number that `text` spells with the given decimal mark, if it spells one."""
    text = plain(text)
    return float(text.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def is_number(text: str, marks: str = ".,") -> bool:
    """Whether `text` is a number under one of the decimal marks."""
    text = plain(text)
    return bool(_NUMBER[marks[0]].fullmatch(text) or _NUMBER[marks[-1]].fullmatch(text))


def comparable(name: object) -> str:
    """Text in which each accented letter has one spelling."""
    return unicodedata.normalize("NFC", str(name))


def trim(cell: object) -> str | None:
    """A cell's text without its padding, or None if it is a word for missing."""
    text = comparable(cell).strip()
    return None if text in MISSING else text


def label_text(cell: object) -> str | None:
    """What tells a label from others: 1, 1.0 and "1 " are one label, and "01" is another."""
    text = trim(cell)
    return whole[1] if text and (whole := _WHOLE.fullmatch(text)) else text
