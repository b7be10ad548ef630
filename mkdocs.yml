# `python3 tools/dev.py docs` builds this into out/site, and fails on a broken link or a page left out.
site_name: Likeness
site_description: A Blender add-on that turns photos into an editable, rig-ready head
site_dir: out/site
use_directory_urls: false  # so that it also reads from a folder

theme:
  name: material
  font: false  # fetches nothing from other sites
  icon:
    logo: material/face-recognition
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      toggle: { icon: material/weather-night, name: Dark }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: { icon: material/weather-sunny, name: Light }

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - install.md
      - taking-photos.md
  - Tutorials:
      - tutorial.md
      - tutorial-correcting.md
      - tutorial-animating.md
      - learning-tutorial.md
  - Reference:
      - making.md
      - photos.md
      - landmarks.md
      - fitting.md
      - fitting-whole-head.md
      - appearance.md
      - eyes.md
      - hair.md
      - hair-finding.md
      - accessories.md
      - editing.md
      - rigging.md
      - motion.md
      - objects.md
      - exporting.md
      - exporting-transfer.md
      - scans.md
      - models.md
      - learning.md
      - batch.md
      - scripting.md
      - editing-reference.md
      - formats.md
  - Methods:
      - reader-methods.md
      - landmarks-methods.md
      - fitting-methods.md
      - appearance-methods.md
      - hair-methods.md
      - editing-methods.md
      - rigging-methods.md
      - motion-methods.md
      - exporting-methods.md
      - scans-methods.md
      - learning-methods.md
      - speed.md
  - Help:
      - troubleshooting.md
      - doctor.md
      - glossary.md
  - Development:
      - architecture.md
      - publishing.md
