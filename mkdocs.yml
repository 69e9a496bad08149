site_name: rrcone
site_dir: build/site
use_directory_urls: false  # so that the site opens from the disk
exclude_docs: "*.py*"

theme:
  name: material
  font: false  # web fonts would need the network
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/reference/signatures.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            members: false  # a member is public only if a page lists it
            show_bases: false
            show_root_heading: true
            show_source: false
            separate_signature: true
            line_length: 80

nav:
  - Home: index.md
  - Start here:
      - tutorial.md
      - choosing-a-set.md
      - glossary.md
  - For an investment committee:
      - assumptions.md
      - report.md
      - regret-frontier.md
  - For an equity desk:
      - signals.md
      - problem-files.md
      - reading-files.md
      - trades.md
      - name-limits.md
      - estimation.md
      - backtest.md
  - Embedding and solvers:
      - embedding.md
      - solvers.md
      - cross-validation.md
  - How it works:
      - models.md
      - ellipsoids.md
      - fast-path.md
      - separable.md
      - benchmarks.md
      - architecture.md
  - Reference:
      - command.md
      - results.md
      - Python:
          - Overview: reference/index.md
          - reference/criteria.md
          - reference/problem.md
          - reference/sets.md
          - reference/result.md
          - reference/files.md
          - reference/trading.md
          - reference/report.md
          - reference/embedding.md
          - reference/checking.md
