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
  - Tutorials:
      - tutorial.md
      - climate.md
      - add-a-process.md
  - Guides:
      - new-sea.md
      - running.md
      - checkpoints.md
      - long-forcing.md
      - sweeps.md
      - gpu.md
      - calibration.md
      - hindcast.md
      - advice.md
      - explore.md
      - dates.md
      - fishmip.md
      - fleets.md
      - forcing.md
      - report.md
      - stability.md
      - west-florida.md
      - ecotroph.md
      - python.md
  - Coming from Java and R:
      - differences.md
      - r.md
      - calibrar.md
  - The models:
      - modern-model.md
      - bioenergetics.md
      - classic-model.md
      - validation.md
      - performance.md
  - Reference:
      - glossary.md
      - configuration.md
      - keys.md
      - outputs.md
      - advice-reference.md
      - fleets-reference.md
      - api.md
  - For developers:
      - architecture.md
      - back-ends.md
