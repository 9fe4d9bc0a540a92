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
  - Using it:
      - data.md
      - selecting.md
      - predicting.md
      - curves.md
      - testing.md
      - panels.md
      - outliers.md
      - penalties.md
      - large-data.md
      - coming-from.md
  - Reference:
      - api.md
      - limits.md
      - method.md
  - Evidence:
      - results/real-data.md
      - results/additive.md
      - results/quantiles.md
      - results/significance.md
      - results/dependence.md
      - results/panels.md
      - results/rules.md
      - results/solver.md
      - validation.md
      - performance.md
  - The paper, rerun:
      - Summary: reproduction.md
      - results/accuracy.md
      - results/scaling.md
      - results/lasso.md
      - results/general.md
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
