site_name: OVUA Feeder
theme: readthedocs
exclude_docs: |
  docstrings.py
  __pycache__
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/docstrings.py]
            docstring_style: numpy
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            docstring_section_style: list
nav:
  - Which command?: index.md
  - A worked case: case.md
  - Your own feeder: walkthrough.md
  - Studies:
      - Advice and phase moves: advice.md
      - Fixed settings: local.md
      - Regulators and existing problems: service.md
      - Hours: time.md
      - Hosting and sizing: planning.md
      - Sweeps: sweep.md
      - Protection: protection.md
      - Simulation: simulation.md
  - Inputs and outputs:
      - Commands and files: commands.md
      - OpenDSS models: models.md
      - Wiring: wiring.md
      - Tables: tables.md
      - Report, Excel and GIS: report.md
      - Clusters: clusters.md
  - Python:
      - In a notebook: python.md
      - Reference: reference.md
  - Background:
      - Units and signs: conventions.md
      - Method: method.md
      - Validation: validation.md
      - Performance: performance.md
      - Architecture: architecture.md
