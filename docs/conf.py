"""How Sphinx builds the manual. `make docs` runs it, and needs no network."""

import shutil
from pathlib import Path

import pumice

project = "pumice"
author = "The pumice developers"
release = pumice.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "Sequence,BaseException"}
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
templates_path = ["_templates"]
# Where file names ignore case, `Invariance` would overwrite `invariance`.
autosummary_filename_map = {
    f"pumice.{name}": f"class.{name}" for name in pumice.__all__ if name[0].isupper()
}

html_theme = "furo"
html_title = f"pumice {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def list_the_public_names() -> None:
    """Write the reference's first page, from which autosummary makes one for each name."""
    names = [name for name in pumice.__all__ if callable(getattr(pumice, name))]
    classes = [name for name in names if isinstance(getattr(pumice, name), type)]
    errors = [name for name in classes if issubclass(getattr(pumice, name), Exception)]
    functions = [name for name in names if name not in classes]
    sections = {
        "Functions": functions + [f"datasets.{name}" for name in pumice.datasets.__all__],
        "Results": [name for name in classes if name not in errors],
        "Errors and warnings": errors,
    }
    lines = ["Reference", "=========", "", ".. currentmodule:: pumice", ""]
    for title, members in sections.items():
        lines += [title, "-" * len(title), "", ".. autosummary::", "   :toctree:"]
        lines += ["   :nosignatures:", "   :template: name.rst", ""]
        lines += [*(f"   {name}" for name in members), ""]
    folder = Path(__file__).with_name("reference")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "index.rst").write_text("\n".join(lines), encoding="utf-8")


def keep_the_first_line_whole(app, what, name, member, options, lines) -> None:
    """Napoleon takes what a property's docstring has before a colon for its type: give it none."""
    if what in ("property", "attribute") and lines:
        lines[0] = f": {lines[0]}"


def setup(app) -> None:
    list_the_public_names()
    app.connect("autodoc-process-docstring", keep_the_first_line_whole, priority=0)
