site_name: rankgl
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorial: tutorial.md
  - Guides:
      - data.md
      - selecting.md
      - predicting.md
      - testing.md
      - outliers.md
      - large-data.md
      - coming-from.md
  - Reference:
      - method.md
      - api.md
      - limits.md
  - Results:
      - results/paper.md
      - results/prediction.md
      - results/error-rates.md
      - results/speed.md
      - results/rules.md
  - contributing.md
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/templates
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            show_bases: false
            show_root_heading: true
            show_source: false
