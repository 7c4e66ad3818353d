"""HTML, Markdown, LaTeX and Word, each read back by a parser or a compiler."""

import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import pumice
from pumice.report.document import Block, Row
from pumice.report.markup import render_html, render_latex, render_markdown

AWKWARD = [
    "<b>bold</b>",
    "</table><script>x</script>",
    "a&b &amp; c",
    "_under_score_",
    "50%",
    "a|b",
    "back\\|slash\\",
    "\\textbf{x}",
    "\"double\" 'single'",
    "$x$ and $y$",
    "a~~b~~c",
    "[link](x) ![i](y)",
    "[3pt]",
    "*star* **two**",
    "`code`",
    "# hash ^ {brace}",
    "- dash -- dash",
    "1. first",
    "größe χ² ≤ Θ",
    "007",
    "1e5",
    "True",
]
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext") and shutil.which("kpsewhich")),
    reason="needs pdflatex and pdftotext",
)


class Page(HTMLParser):
    """The tags of some HTML, its table rows, and the text of its cells, titles and items."""

    HOLDERS = ("td", "th", "caption", "p", "li", "h3")

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.rows, self.text = set(), [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.text = "" if tag in self.HOLDERS else self.text + "\n" * (tag == "br")
        self.rows += [[]] * (tag == "tr")

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        self.texts += [self.text.strip()] * (tag in self.HOLDERS)
        if tag in ("td", "th"):
            self.rows[-1].append(self.text.strip())


def from_html(blocks):
    return Page(render_html(blocks))


def from_markdown(blocks):
    parser = pytest.importorskip("markdown_it").MarkdownIt().enable(["table", "strikethrough"])
    return Page(parser.render(render_markdown(blocks)))


def everywhere(name):
    """The name 12 times: as each kind of title, header, label, cell and note."""
    rows = (Row(name, (name,)),)
    return [
        Block("heading", name),
        Block("table", name, (name, name), rows),
        Block("figures", name, (name,), rows),
        Block("notes", name, rows=(Row(name),)),
    ]


def compiled(fragment, folder, size="10pt"):
    """The log and the text of the fragment in an article."""
    if subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode:
        pytest.skip("needs booktabs")
    preamble = rf"\documentclass[{size}]{{article}}" + fragment.splitlines()[0].split()[-1]
    source = f"{preamble}\\begin{{document}}\n{fragment}\n\\end{{document}}"
    (folder / "t.tex").write_text(source, encoding="utf-8")
    for command in [["pdflatex", "-halt-on-error", "t.tex"]] * 2 + [
        ["pdftotext", "-layout", "t.pdf"]
    ]:
        done = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout[-1000:]
    return [(folder / name).read_text("utf-8", "replace") for name in ("t.log", "t.txt")]


@pytest.fixture(scope="module")
def comparison():
    model = "agree =~ A2 + A3 + A4 + A5; neurotic =~ N1 + N2 + N3 + N4; auxiliary = age"
    return pumice.compare(model, pumice.datasets.load("bfi").head(400))


@pytest.mark.parametrize("read", [from_html, from_markdown])
@pytest.mark.parametrize("name", AWKWARD)
def test_a_name_stays_text_wherever_it_stands(read, name):
    page = read(everywhere(name))
    assert [text for text in page.texts if text] == [name] * 12
    assert page.tags == read(everywhere("plain")).tags


@pytest.mark.parametrize("read", [from_html, from_markdown])
def test_a_line_break_stays_within_its_cell(read):
    table = Block("table", "", ("a", "b\nc"), (Row("d\r\ne", ("f\ng",)), Row("\x01", ("h",))))
    assert read([table]).rows == [["a", "b\nc"], ["d\ne", "f\ng"], ["", "h"]]


@pytest.mark.parametrize("read", [from_html, from_markdown])
def test_labels_and_residuals_are_marked(read):
    rows = (Row("f =~"), Row("x", ("1.000", ""), 1, "<a>", True))
    page = read([Block("parameters", "Loadings", ("Estimate", "Std.Err"), rows)])
    assert page.rows[2:] == [["f =~", "", ""], [".x (<a>)", "1.000", ""]]
    assert page.texts[-1].startswith("A dot marks")


@pytest.mark.parametrize("read", [from_html, from_markdown])
def test_each_estimate_stands_under_its_method(read, comparison):
    header, *rows = read(comparison._blocks()).rows
    shown = dict(zip(header, next(row for row in rows if row[0] == "agree =~ A3"), strict=True))
    for method, est in comparison.estimates.loc["agree =~ A3"].items():
        se = comparison.standard_errors.loc["agree =~ A3", method]
        assert shown[method] == f"{est:.3f} ({se:.3f})"


@pytest.mark.parametrize("export", ["to_html", "to_markdown", "to_latex"])
def test_every_format_has_the_figures_of_the_text(export, comparison):
    summary = comparison.fits["MLR"].summary(fit_measures=True, standardized=True, rsquare=True)
    for report in (summary, comparison):
        written = getattr(report, export)().replace("$-$", "-")
        figures = re.findall(r"-?\d+\.\d{3}", str(report))
        assert len(figures) > 100
        assert re.findall(r"-?\d+\.\d{3}", written) == figures


def test_html_shields_dollar_signs_and_sets_no_colour_of_its_own(comparison):
    html = comparison._repr_html_()
    assert "tex2jax_ignore mathjax_ignore" in html
    assert set(re.findall(r"\bcolor: (\w+)", html)) == {"inherit"}


@pytest.mark.parametrize("render", [render_html, render_markdown, render_latex])
def test_a_table_without_rows_keeps_its_headers(render):
    assert "Second" in render([Block("table", "Title", ("First", "Second"))])


@needs_latex
def test_latex_prints_awkward_names(tmp_path):
    blocks = [block for name in AWKWARD for block in everywhere(name)]
    blocks.append(Block("table", "", ("a\nb", "[c\n*d"), (Row("e\nf", ("g\n[h]",)),)))
    log, text = compiled(render_latex(blocks), tmp_path)
    assert "Missing character" not in log
    assert "Overfull" not in log
    for piece in ("<b>bold</b>", "&amp;", "50%", "a|b", "\\textbf{x}", "[3pt]", "**two**", "--"):
        assert text.count(piece) >= 12, piece


@needs_latex
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_long_and_wide_tables_stay_on_the_page(tmp_path, comparison, size):
    headers = ("Name", *(f"A rather long method {j}" for j in range(12)))
    rows = [
        Row("long_name_" * 9 if i == 3 else f"row {i}", tuple(f"{i}.{j:02}77" for j in range(12)))
        for i in range(90)
    ]
    flags = dict.fromkeys(["fit_measures", "standardized", "rsquare", "ci", "fmi"], True)
    parts = [
        render_latex([Block("table", "Wide", headers, tuple(rows))]),
        comparison.fits["MLR"].summary(**flags).to_latex(),
        comparison.to_latex(),
    ]
    log, text = compiled("\n\n".join(parts), tmp_path, size)
    assert "Overfull" not in log
    assert {cell for row in rows for cell in row.cells} <= set(text.split())
    assert "Wide (continued)" in text
    assert re.findall(r"Table (\d+):", text) == ["1", "2", "3", "4"]


def test_latex_says_when_pdflatex_will_not_do():
    assert "LuaLaTeX" in render_latex(everywhere("年齢"))
    assert "LuaLaTeX" not in render_latex(everywhere("größe χ²"))


def from_word(path):
    """The paragraphs, and the rows of all tables."""
    document = pytest.importorskip("docx").Document(str(path))
    rows = [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]
    return [paragraph.text for paragraph in document.paragraphs], rows


@pytest.fixture(scope="module")
def two_groups():
    data = pumice.datasets.load("holzinger_swineford")
    return pumice.sem("x4 ~ x1 + x2", data, group="school")


def named(fit, name):
    """The name as a label, a spanner and the caption, and twice in the note."""
    return fit.table(names={"x1": name, "Pasteur": name}, caption=name, note=name, stars=True)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_display_name_stays_text(two_groups, name, tmp_path):
    table = named(two_groups, name)
    table.to_docx(tmp_path / "t.docx")
    (caption, note), rows = from_word(tmp_path / "t.docx")
    assert (caption, rows[0][1], rows[2][0]) == (name, name, f"{name} → x4")
    assert note.startswith(f"Note. {name} N = 301 ({name}: 156")
    for read in (from_html, from_markdown):
        page = read(table._blocks())
        assert {name, f"{name} → x4", note} <= set(page.texts)
        assert page.tags == read(named(two_groups, "plain")._blocks()).tags


def test_word_has_the_figures_of_the_text(comparison, tmp_path):
    fit = comparison.fits["MLR"]
    for report in (fit.summary(fit_measures=True), fit.table(digits=3), fit.fit_measures()):
        report.to_docx(tmp_path / "t.docx")
        cells = " ".join(cell for row in from_word(tmp_path / "t.docx")[1] for cell in row)
        figures = re.findall(r"\d+\.\d{3}", str(report))
        assert len(figures) > 10
        assert re.findall(r"\d+\.\d{3}", cells) == figures


def test_word_takes_characters_that_xml_forbids(two_groups, tmp_path):
    two_groups.table(caption="a\x00b\ud800").to_docx(tmp_path / "t.docx")
    assert from_word(tmp_path / "t.docx")[0][0].split() == ["a", "b"]


def test_word_without_its_package_names_the_extra(two_groups, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx.document", None)
    with pytest.raises(pumice.PumiceError, match=r"pumice\[docx\]"):
        two_groups.table().to_docx(tmp_path / "t.docx")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("export", ["to_html", "to_markdown", "to_latex"])
def test_a_path_gets_the_same_text(two_groups, export, tmp_path):
    write = getattr(two_groups.table(), export)
    assert write(tmp_path / "t") is None
    assert write() in (tmp_path / "t").read_text(encoding="utf-8")
    for path, message in [(tmp_path, "is a folder"), (tmp_path / "a" / "t", "no folder")]:
        with pytest.raises(pumice.OptionError, match=message):
            write(path)


@needs_latex
def test_latex_sets_the_tables_of_a_paper_whole(two_groups, hs, tmp_path):
    steps = pumice.invariance("f =~ x1 + x2 + x3 + x4 + x5 + x6", hs, group="school")
    fit = steps.fits["metric"]
    reports = [named(two_groups, "50%_a|b"), fit.methods(), fit.table()]
    reports.append(fit.table("fit", models=steps.fits, differences=steps.table))
    log, text = compiled("\n\n".join(report.to_latex() for report in reports), tmp_path)
    assert not re.search("Overfull|Missing character", log)
    assert "continued" not in text
    assert text.count("a|b") == 5
