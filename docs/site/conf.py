"""Sphinx's settings. The source is the whole checkout, so links work here as they do on disk."""

from pathlib import Path

from gtlmma_spatial import __version__ as release

project, html_title = "gtlmma_spatial", f"gtlmma_spatial {release}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs**", "notebooks**", "data", "data/README.md", "CHANGELOG.md"]
exclude_patterns = ["docs/site", "**/.ipynb_checkpoints"]

myst_heading_anchors = 4
nb_execution_mode = "off"  # `make notebooks` refreshes their outputs

templates_path = [str(Path(__file__).parent)]
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autosummary_filename_map = {  # some file systems cannot tell these from their classes
    f"gtlmma_spatial.{name}": f"gtlmma_spatial.{name}-function"
    for name in ("backtest", "forecast", "transfer")
}
napoleon_use_ivar = True
napoleon_google_docstring = napoleon_use_rtype = False

html_theme = "furo"
html_extra_path = ["root"]
html_static_path, html_css_files = ["static"], ["outputs.css"]
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a page on disk may not fetch another

# The package's layers call these on one another. They are no part of the interface.
INTERNAL = {
    *(
        "adopt",
        "allowing",
        "caption",
        "design",
        "build_design",
        "errors",
        "estimate",
        "evaluate_new",
    ),
    *(
        "note_ignored_graph_options",
        "grid",
        "compute_source_impacts",
        "initial",
        "with_variables",
        "label",
    ),
    *("build_regressors", "estimate_region", "find_lagged", "name_parameters"),
    *("margins", "matrix", "neighbourhood", "operator", "period_of", "mark_located"),
    *("build_problem", "running", "solution", "solve", "terms", "trained", "whole"),
    "spatial_parameters",
}


def keep_colons(app, what, name, member, options, lines):
    """Napoleon would take what precedes a property's first colon for its type."""
    if what in ("attribute", "property") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("autodoc-skip-member", lambda _, what, name, *rest: name in INTERNAL or None)
