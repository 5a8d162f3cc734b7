site_name: headwise
site_description: Head pose from any webcam or video
use_directory_urls: false  # so that the built pages also open without a server

theme:
  name: readthedocs
  highlightjs: false  # it would load a script from another site
extra_css: [style.css]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Start here:
      - start/installation.md
      - start/first-steps.md
      - start/methods.md
      - start/troubleshooting.md
  - Games and avatars:
      - guides/games.md
      - guides/avatars.md
      - guides/live.md
      - guides/animated-head.md
  - Research:
      - guides/research.md
      - guides/faces.md
      - guides/footage.md
      - guides/photographs.md
      - guides/python.md
      - guides/batch.md
      - guides/scoring.md
      - guides/bodies.md
  - Cameras:
      - guides/cameras.md
      - guides/calibration.md
      - guides/follow.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/conventions.md
      - reference/sources.md
      - reference/outputs.md
      - reference/visca.md
      - reference/limits.md
  - Measurements:
      - measurements/clips.md
      - measurements/accuracy.md
      - measurements/speed.md
      - measurements/ablation.md
  - How it works:
      - how-it-works/architecture.md
      - how-it-works/fused.md
      - how-it-works/map.md
      - how-it-works/face.md
      - how-it-works/bodies.md
      - how-it-works/steering.md
      - how-it-works/extending.md
  - The papers:
      - how-it-works/papers.md
      - how-it-works/mesh.md
      - how-it-works/structure-from-motion.md
      - how-it-works/klt.md
      - how-it-works/ellipse.md
      - how-it-works/shading.md
      - how-it-works/shape.md
