"""Sphinx settings for the manual."""

import skirl1

project = "skirl1"
release = skirl1.__version__
copyright = "the skirl1 developers"

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.doctest",
]
exclude_patterns = ["_build"]
default_role = "literal"
html_theme_options = {"page_width": "1100px"}

autodoc_typehints = "none"
numpydoc_show_class_members = False

plot_formats = [("png", 80)]
plot_html_show_formats = False
plot_html_show_source_link = False

doctest_global_setup = "import matplotlib; matplotlib.use('Agg')"
