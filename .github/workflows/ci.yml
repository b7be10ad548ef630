name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}, Blender ${{ matrix.blender }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        blender: ["4.5"]
        python: ["3.11"]
        include:
          - { os: ubuntu-latest, blender: "4.2", python: "3.11" }
          - { os: ubuntu-latest, blender: "5.3", python: "3.13" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install what bpy links to
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y libegl1 libgl1 libsm6 libxfixes3 libxi6 libxkbcommon0 libxrender1
      # The tests on real photos and scans skip here: that data is not in the repository.
      - run: python tools/dev.py test --blender ${{ matrix.blender }}

  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python tools/dev.py build
      - uses: actions/upload-artifact@v4
        with:
          name: likeness
          path: dist/
          if-no-files-found: error
      - run: python tools/dev.py docs
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: out/site/
          if-no-files-found: error
