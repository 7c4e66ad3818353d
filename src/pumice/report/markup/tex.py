"""Text as TeX sets it: how to write each character, and about how wide it comes out."""

import re
import unicodedata

from pumice.report.document import DIGIT_SPACE, ITALICS, NO_BREAK, upright
from pumice.report.markup.grid import text_lines

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SIGN_NAMES = "sim leq geq neq approx pm times cdot infty rightarrow leftarrow leftrightarrow mu"
_COMMANDS = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ" + "~≤≥≠≈±×·∞→←↔µ",
    f"{_GREEK_NAMES} {_SIGN_NAMES}".split(),
    strict=True,
)
_FORMULAS = {
    **{character: "\\" + name for character, name in _COMMANDS},
    **{character: f"^{digit}" for digit, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{character: f"_{digit}" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
} | {"−": "-", "′": "'", "⁻": "^-", "<": "<", ">": ">", "|": "|", "\\": r"\backslash"}
_ESCAPES = {
    **{character: f"${formula}$" for character, formula in _FORMULAS.items()},
    **{character: "\\" + character for character in "&%$#_{}"},
    # After the end of a row or an \item, these would be read as its arguments.
    **{character: "{" + character + "}" for character in "[]*"},
    DIGIT_SPACE: r"\hphantom{0}",
    NO_BREAK: "~",
    "ᵃ": r"\textsuperscript{a}",
    "^": r"\textasciicircum{}",
    "`": r"\`{}",
    '"': r"\texttt{\char34}",  # the default font has no straight quote
}
_PIECES = re.compile(
    r"""(?P<minus>(?<![^\s(\[])-(?=\.?\d)|(?<=\de)-(?=\d))
      | (?P<opening>(?<![^\s(\[=])'(?=[^\s']))
      | (?P<ligature>(?P<mark>[-,'])(?=(?P=mark)))
      | .""",
    re.VERBOSE,
)
_LONG_WORD = re.compile(r"\S{16}(?=\S{4})")
_BEYOND_PDFLATEX = re.compile(r"[^\x00-\u017f\u2010-\u2026€]")
_EMS = {
    **dict.fromkeys("0123456789*" + DIGIT_SPACE, 0.5),
    **dict.fromkeys(".,:;'|!ijl[]", 0.28),
    **dict.fromkeys(" -fI", 0.34),
    **dict.fromkeys("()rst", 0.4),
    **dict.fromkeys("mw%&#@=+~<>≤≥−", 0.84),
    **dict.fromkeys("MW→↔—", 1.03),
}


def escape(text: str, breakable: bool = False) -> str:
    """Text on one line, with true minus signs. ``breakable`` lets very long words wrap."""
    line = " ".join(text_lines(unicodedata.normalize("NFC", text)))
    if breakable:
        line = _LONG_WORD.sub("\\g<0>\0", line)
    escaped = _PIECES.sub(_piece, line).replace("\0", r"\allowbreak{}")
    return ITALICS.sub(r"\\textit{\1}", escaped)


def _piece(match: re.Match[str]) -> str:
    special = {"minus": "$-$", "opening": "`", "ligature": match[0] + "{}"}
    return special.get(match.lastgroup or "") or _ESCAPES.get(match[0], match[0])


def needs_unicode_engine(source: str) -> bool:
    """Whether escaped text has a script that pdfLaTeX cannot set without further packages."""
    return bool(_BEYOND_PDFLATEX.search(source))


def width(text: str) -> float:
    """That of the longest line in ems of Computer Modern, which few text fonts exceed."""
    lines = (re.sub(r"-(?=\d)", "−", line) for line in text_lines(upright(text)))
    return max(sum(map(_character_width, line)) for line in lines)


def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return _EMS.get(character, 0.76 if character.isupper() else 0.54)
