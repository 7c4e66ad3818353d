"""The model text: made plain for the parser, and quoted in error messages."""

import re
from dataclasses import dataclass

from pumice import limits
from pumice.errors import ModelSyntaxError
from pumice.widths import screen_width

# What PDFs and word processors put in place of ASCII. One character stands for one, so that
# positions in the plain text are positions in the original.
_LOOK_ALIKES = {
    " ": "\xa0\xad\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200e\u200f\u202f\u205f\u2060\u3000\ufeff",
    "\n": "\v\f\x85\u2028\u2029",
    "~": "\u02dc\u223c\u223d\u2053\u301c\uff5e\u0303",
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212\uff0d",
    '"': "\u201c\u201d\u201e\u201f\u2033",
    "'": "\u2018\u2019\u201a\u201b\u2032",
    "*": "\u2217\u22c6\uff0a\xd7",
    "+": "\uff0b",
    "=": "\uff1d",
    ",": "\uff0c",
    ";": "\uff1b",
    "(": "\uff08",
    ")": "\uff09",
}
_PLAIN = {ord(odd): plain for plain, odds in _LOOK_ALIKES.items() for odd in odds}
# Back-quoted names and letters with a combining tilde (a decomposed ñ) stay as they are.
_KEPT_OR_ODD = re.compile(r"(`[^`\n]+`|[^\W\d]\u0303)|[^ -~]")


@dataclass(frozen=True)
class Source:
    """A model's text, with look-alike characters and line endings made plain."""

    text: str

    @classmethod
    def of(cls, model: object) -> "Source":
        if not isinstance(model, str):
            raise ModelSyntaxError(
                f"The model must be a string of lavaan syntax, not {type(model).__name__}. "
                "The model comes first and the data second; read a model file into a string."
            )
        if len(model) > limits.MODEL_CHARACTERS:
            raise ModelSyntaxError(
                f"The model has {len(model):,} characters and the limit is "
                f"{limits.MODEL_CHARACTERS:,}. Join terms with + and remove long comments."
            )
        text = model.replace("\r\n", "\n").replace("\r", "\n")
        return cls(_KEPT_OR_ODD.sub(lambda found: found[1] or found[0].translate(_PLAIN), text))

    def error(self, position: int, problem: str, hint: str) -> ModelSyntaxError:
        """An error that shows the line, a caret under the position, and a hint."""
        start = self.text.rfind("\n", 0, position) + 1
        before = self.text[max(start, position - 70) : position].expandtabs(1).lstrip()
        after = self.text[position : position + 70].partition("\n")[0].expandtabs(1)
        indent = " " * screen_width(before)
        line = self.text.count("\n", 0, position) + 1
        return ModelSyntaxError(
            f"{problem} (line {line}):\n    {before}{after}\n    {indent}^\nHint: {hint}"
        )
