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
      - _tools.addresses
      - _tools.numbering
      - _tools.outline
      - _tools.outputs
      - _tools.rebuild
      - _tools.reference
      - _tools.site
      - _tools.subjects
      - sphinxcontrib.bibtex
    language: en
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    napoleon_custom_sections: [[In the book, returns_style], [Source, returns_style]]
    add_function_parentheses: false
    add_module_names: false
    python_use_unqualified_type_names: true
    autodoc_type_aliases: { Interval: Interval, PerArm: PerArm }
    # An example's copy button leaves out its prompts and its output.
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    math_numfig: true
    nb_custom_formats:
      .md: [nbformat.reads, { as_version: 4 }]
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # The book has one index, which _tools/subjects.py makes.
    html_use_index: false
    html_domain_indices: false
    redirects:
      index: book/index.html
      genindex: book/subject_index.html
      prf-prf: book/subject_index.html
    # Every name that a chapter was released under. _tools/addresses.py finds where it is now.
    released_chapters:
      - 00_background
      - 01_three_designs
      - 02_local_linear
      - 03_amse
      - 04_efficiency
      - 05_unequal_probability
      - 06_bias_free_bandwidth
      - 07_classroom
      - 08_intervals
      - 09_planning
      - 10_real_experiment
      - 11_your_own_data
      - 12_assumptions
      - 13_beyond_three_levels
      - 14_optimal_weights
      - 15_covariates_and_take_up
      - 16_schools_and_cohorts
    html_static_path: [book/_static]
    html_css_files: [book.css, print.css]
    html_js_files: [scrolling.js]
    html_theme_options:
      navbar_persistent: []
