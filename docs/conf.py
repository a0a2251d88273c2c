"""Sphinx's settings. Build the site with ``./run sphinx-build -W docs build/site``."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

from ebitstream import __version__

project = "ebitstream"
author = "The ebitstream contributors"
copyright = f"2026 {author}"
release = __version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"ebitstream {release}"
html_math_renderer = "mathml"
html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # The same anchors as GitHub's, so that a link works in both places.
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # A first run compiles.

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings say what each argument takes, in words.
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def add_sidebar(app, page, source):
    """Make the sidebar from the front page's own lists: a part for each heading with a list."""
    if page != "index":
        return
    for title, text in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", source[0], re.M | re.S):
        if pages := re.findall(r"(?m)^- \[.*?\]\((\S+?)\.(?:md|ipynb)\)", text):
            lines = ["```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def keep_kets(app, kind, name, value, options, lines):
    """Let a docstring write |0> plainly. Outside code, reST takes a bar for markup."""
    for number, line in enumerate(lines):
        lines[number] = re.sub(r"(``.*?``)|\|", lambda match: match[1] or r"\|", line)


def write_formula(writer, node):
    """As MathML, which browsers draw with no script, so that the site works offline."""
    block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=block)
    # Without room of its own, the theme's scrolling box cuts off a formula's exponents.
    writer.body.append(f'<div style="padding: 0.7em">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_sidebar)
    app.connect("autodoc-process-docstring", keep_kets)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
