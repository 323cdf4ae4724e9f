site_name: pyomo_globopt
site_description: Pyomo solvers that find a model's structure, prove its optimum and show their work
# Pages are files, so that the site can be read from a disk. Nothing is fetched from elsewhere.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [site_parts/manual.css, site_parts/code.css]
hooks: [docs/site_parts/hooks.py]
watch: [README.md, examples, models, pyomo_globopt]
exclude_docs: |
  site_parts/*.py
  __pycache__/
not_in_nav: |
  /examples/
  /models/
  /benchmarks/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            extensions: [docs/site_parts/docstrings.py]
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - glossary.md
      - Exercises: examples/exercises/README.md
  - Using it:
      - globopt.md
      - tables.md
      - choices.md
      - options.md
      - sensitivity.md
      - classroom.md
      - compare.md
      - command.md
      - parallel.md
  - Methods:
      - simplex_bb.md
      - karmarkar.md
      - al_pt4c.md
      - kbbm_bb.md
      - interval_bb.md
      - concave_bb.md
      - bilinear_relax.md
      - quadratic.md
      - spatial_bb.md
      - outer_approximation.md
  - Reference:
      - api.md
      - verdicts.md
      - intervals.md
      - benchmarks.md
      - architecture.md
