"""Redraw the pictures of diagrams.md, and so the README's, from that page's own examples.

Run it as ``make figures``. It needs Graphviz.
"""

import contextlib
import re
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n\n!\[.*?\]\((.+?)\)", re.DOTALL | re.MULTILINE)

if __name__ == "__main__":
    names: dict = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code, picture in EXAMPLE.findall((DOCS / "diagrams.md").read_text(encoding="utf-8")):
            exec(code, names)
            if picture.endswith(".svg"):
                names["diagram"].save(DOCS / picture)
            else:
                names["ax"].figure.savefig(DOCS / picture, dpi=90)
