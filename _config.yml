title: Tie-breaker designs
author: the tie-breaker book contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, ".*", "**.ipynb", "**/.ipynb_checkpoints", dist]

# _tools/outputs.py supplies the outputs. Jupyter Book's cache cannot see a change in lib/.
execute:
  execute_notebooks: "off"
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

bibtex_bibfiles: [book/references.bib]

# _tools/site.py turns on the repository and Binder buttons where it is given an address.
repository:
  url: ""
launch_buttons:
  binderhub_url: ""
html:
  use_repository_button: false

sphinx:
  local_extensions:
    _tools.site: book  # puts _tools on the path
  recursive_update: true
  config:
    # The whole list, since Jupyter Book's own includes sphinx_thebe, whose scripts fail.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx.ext.intersphinx
      - sphinx_design
      - sphinx_book_theme
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_proof
      - sphinx_exercise
      - sphinx-mathjax-offline
      - _tools.numbering
      - _tools.outline
      - _tools.outputs
      - _tools.rebuild
      - _tools.site
      - sphinxcontrib.bibtex
    language: en
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    add_module_names: false
    toc_object_entries: false
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    math_numfig: true
    nb_custom_formats:
      .md: [nbformat.reads, { as_version: 4 }]
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []
