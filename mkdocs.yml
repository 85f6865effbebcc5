site_name: bifkit
theme:
  name: readthedocs
  # It would be fetched from the network.
  highlightjs: false
# The built site then works from a folder, with no server.
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Start:
      - A first diagram: first-diagram.md
      - Reading a diagram: diagrams.md
      - A model from BioModels: biomodels.md
      - Gallery: gallery.md
      - Bundled models: models.md
      - From AUTO, MatCont or XPPAUT: other-tools.md
  - Lessons:
      - Folds and hysteresis: lessons/fold.md
      - Transcritical and pitchfork: lessons/branch-points.md
      - Hopf: lessons/hopf.md
      - Period doubling: lessons/period-doubling.md
      - Chaos: lessons/chaos.md
      - Two parameters: lessons/two-parameters.md
      - Maps: lessons/maps.md
      - Forced oscillators: lessons/forcing.md
  - Guides:
      - The model file: model-file.md
      - Maps, forcing and angles: kinds.md
      - Delays, orders and diffusion: delays.md
      - Importing models: importing.md
      - Attractors and chaos: attractors.md
      - Two parameters: two-parameters.md
      - R0 and backward bifurcation: epidemics.md
      - Sweeps and sensitivities: sweeps.md
      - Plots and simulation: plots.md
      - The explorer: explorer.md
      - Saved diagrams: saved-diagrams.md
      - Export: export.md
  - Validation:
      - Checking a paper: checking-a-paper.md
      - Testing theorems: theorems.md
      - What is proved: proofs.md
      - The cross-check: crosscheck.md
      - The five papers: papers.md
  - Reference:
      - Command line: command-line.md
      - Python: python.md
      - Methods: methods.md
      - Accuracy and limits: accuracy.md
      - Speed: speed.md
      - Architecture: architecture.md
