"""The manual as a site: `make docs`."""

import sys
from pathlib import Path

import tailtree

sys.path.insert(0, str(Path(__file__).parent))

project, release = "tailtree", tailtree.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
    "sphinx_external_toc",
    "_site.pages",
]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_ivar, napoleon_use_param, napoleon_use_rtype = True, False, False
smartquotes = False  # they would make a dash of an option's two hyphens
html_theme, html_title = "furo", "tailtree"
html_static_path, html_css_files = ["_site/static"], ["manual.css"]
html_show_copyright = False
