site_name: geoshare
site_dir: build/site
use_directory_urls: false  # so that the site opens from a disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2
extra_css: [site/style.css]
exclude_docs: |
  site/*.py
  __pycache__/
hooks: [docs/site/repository.py]
markdown_extensions:
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
  - How to:
      - how-to/outages.md
      - how-to/diesel.md
      - how-to/uptime.md
      - how-to/small-cells.md
      - how-to/meters.md
      - how-to/budget.md
      - how-to/build-nothing.md
      - checking.md
      - review.md
      - report.md
      - operation.md
      - qgis.md
      - large-studies.md
  - The model and its limits:
      - model.md
      - controller.md
      - planning.md
      - solver.md
      - performance.md
      - paper.md
  - Reference:
      - commands.md
      - options.md
      - api.md
      - study.md
      - inventory.md
      - sites.md
      - outage-logs.md
      - energy.md
      - roads.md
      - outputs.md
      - sample_sites/README.md
      - development.md
