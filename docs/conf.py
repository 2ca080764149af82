"""Sphinx's settings. The source folder is the repository, so that links work both there and on the site."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import orderlearn

project = "orderlearn"
release = orderlearn.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "data/README.md", "notebooks/README.md"]
include_patterns += ["notebooks/[0-9]*.ipynb", "notebooks/your-own-search.ipynb"]
include_patterns += ["results/README.md", "results/benchmark/README.md"]

nb_execution_mode = "off"  # the notebooks are committed with their outputs
nb_code_prompt_show = "Show the checks"
nb_code_prompt_hide = "Hide the checks"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

smartquotes = False  # they would spoil the code in docstrings
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}

html_theme = "furo"
html_title = "orderlearn"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_sourcelink_suffix = ""  # so that a lesson's source can be downloaded and run
html_show_copyright = False
html_show_search_summary = False  # it fetches pages, which a browser refuses to do from a folder
html_math_renderer = "mathml"

SECTIONS = {
    "The course": "notebooks/README notebooks/[0-9]*",
    "Finding a network": "docs/discover docs/mixed docs/exploring docs/confidence docs/knowledge "
    "docs/experiments",
    "The best score": "docs/learning docs/proofs docs/racing notebooks/your-own-search",
    "Your table": "docs/tables docs/files docs/blanks docs/weights docs/screening docs/series",
    "Using a network": "docs/model docs/networks docs/predicting docs/pictures docs/comparing docs/saving",
    "Running it": "docs/running docs/command docs/scikit-learn",
    "The code": "docs/reference docs/code docs/algorithm",
    "Measurements": "results/README docs/reproduction results/benchmark/README docs/performance data/README",
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """The side bar's list of pages. It is added here, as it would mean nothing in the README itself."""
    if page == root_doc:
        for caption, pages in SECTIONS.items():
            options = [f":caption: {caption}", ":hidden:", ":glob:"]
            source[0] += "\n".join(["\n```{toctree}", *options, *pages.split(), "```\n"])


def number_lessons(app: Sphinx, page: str, source: list[str]) -> None:
    """A lesson's title gets the number that Jupyter shows in its file's name."""
    if lesson := re.match(r"notebooks/(\d\w*)-", page):
        source[0] = source[0].replace('"# ', f'"# {lesson[1]}. ', 1)


def link_downloads(app: Sphinx, page: str, source: list[str]) -> None:
    """A link to a notebook or a Markdown file that is no page of the site downloads that file."""

    def target(link: re.Match[str]) -> str:
        name = app.env.relfn2path(link[1], page)[0]
        return link[0] if name in app.env.found_docs else f"](path:{link[1]}{link[2]})"

    source[0] = re.sub(r"\]\(([\w./-]+)(\.md|\.ipynb)\)", target, source[0])


def write_formula(writer: Any, node: nodes.Element) -> None:
    """As MathML, which a browser sets with no script and no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_contents)
    app.connect("source-read", number_lessons)
    app.connect("source-read", link_downloads)
    app.connect("build-finished", add_front_page)
