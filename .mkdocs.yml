site_name: empnull
theme: readthedocs
exclude_docs: |
  examples/plugin/build/
  *.egg-info/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_source: false
            heading_level: 3
            docstring_options: { warn_missing_types: false }
            inherited_members: [discoveries, theoretical_discoveries, power]
            filters: ["!^_"]
nav:
  - Quick start: index.md
  - Use:
      - statsmodels.md
      - pandas.md
      - inputs.md
      - covariate.md
      - command-line.md
      - tools.md
      - files.md
      - rnaseq.md
      - gwas.md
      - from-r.md
      - large.md
  - Judge:
      - when.md
      - choosing.md
      - decisions.md
      - diagnostics.md
      - noise.md
      - accuracy.md
      - speed.md
      - method.md
  - Extend:
      - plugins.md
      - api.md
      - contributing.md
