site_name: rip2alm
site_dir: build/site
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site

nav:
  - Home: index.md
  - problems.md
  - cones.md
  - wide.md
  - repeated.md
  - infeasible.md
  - settings.md
  - adapters.md
  - tools.md
  - examples.md
  - reference.md
  - performance.md
  - method.md
  - paper.md
  - architecture.md
  - Changelog: CHANGELOG.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
