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
  - Guide:
      - index.md
      - reading.md
      - removed.md
      - reporting.md
      - choosing.md
  - Examples:
      - samples.md
      - estimates.md
      - gwas.md
      - pipelines.md
      - switching.md
  - Reference:
      - command-line.md
      - inputs.md
      - tables.md
      - groups.md
      - large.md
      - diagnostics.md
      - accuracy.md
      - speed.md
      - method.md
      - api.md
      - plugins.md
      - changelog.md
      - contributing.md
