# For Zensical. tools/website.py gathers the pages.
site_name: grpf_dist
docs_dir: build/pages
site_dir: build/site
# So that the built pages can be opened as files, with no server.
use_directory_urls: false

theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Real frequencies: fitting.md
      - How-tos: howto.md
      - Gallery: gallery.md
  - Guide:
      - Domain, step and tol: choosing.md
      - Results, files and plots: results.md
      - Sweeps: sweeps.md
      - Design loops: design.md
      - Wrapping a solver: wrapping.md
      - S-matrices and fields: arrays.md
      - External programs: programs.md
      - Workers: workers.md
      - Clusters: clusters.md
      - Failures: failures.md
      - Checkpoints: checkpoints.md
  - Reference:
      - API: api.md
      - Command line: cli.md
      - Upgrading from 0.1: upgrading.md
      - From MATLAB GRPF or cxroots: equivalents.md
      - The method: method.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
