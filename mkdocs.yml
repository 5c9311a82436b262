site_name: pytest-autoq
site_description: A pytest plugin that proves things about quantum circuits
site_dir: build/site
# The hooks add the README and what the pages link to, and make the paths below relative to the repository.
hooks: [docs/mkdocs_hooks.py]
watch: [README.md, pytest_autoq]

nav:
  - Home: README.md
  - docs/tutorial.md
  - Guides:
      - docs/specs.md
      - docs/dirac.md
      - docs/programs.md
      - docs/circuits.md
      - docs/reversible-logic.md
      - docs/optimizers.md
      - docs/pytest.md
      - docs/ci.md
      - docs/command-line.md
  - Reference:
      - docs/api.md
      - docs/reference.md
      - docs/formats.md
      - CHANGELOG.md
  - How it works:
      - docs/proofs.md
      - docs/performance.md
      - docs/architecture.md
      - docs/provers.md
      - docs/glossary.md
      - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 3
            line_length: 88
            members_order: source
            separate_signature: true
            show_attribute_values: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
