"""Sphinx's settings. Formulas become MathML as the site is built, so it needs no network."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "tdgl"
html_show_copyright = html_show_sourcelink = False
extensions = ["myst_nb"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
smartquotes = False
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
highlight_language = "none"


def _mathml(node: nodes.Element, display: str) -> str:
    """A browser would space a modulus's bars as relations."""
    bars = r"<mo([^>]*>(?:&#x0007C;|&#x02016;|\|)</mo>)"
    return re.sub(bars, r'<mo lspace="0" rspace="0"\1', convert(node.astext(), display=display))


def _inline(writer: Any, node: nodes.Element) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.Element) -> None:
    writer.body.append(f'<div class="formula">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
