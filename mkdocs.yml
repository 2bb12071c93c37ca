site_name: osmose-jax
site_description: The OSMOSE marine ecosystem model as a JAX array simulation
strict: true
use_directory_urls: false  # so that the site also opens from disk
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            heading_level: 3
            docstring_options: { warn_missing_types: false, warn_missing_params: false }
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - from-java.md
      - r.md
      - running.md
      - gpu.md
      - checkpoints.md
      - sweeps.md
      - files.md
      - calibration.md
      - calibrar.md
      - advice.md
      - stability.md
      - ecotroph.md
      - report.md
      - west-florida.md
      - bioenergetics.md
      - python.md
  - Reference:
      - glossary.md
      - configuration.md
      - keys.md
      - osmose-4.md
      - osmose-4.4.md
      - early-releases.md
      - outputs.md
      - reference-points.md
      - scenarios.md
      - harvest-rules.md
      - indicators.md
      - posterior.md
      - api.md
  - Explanation:
      - modern-model.md
      - classic-model.md
      - validation.md
      - performance.md
      - architecture.md
