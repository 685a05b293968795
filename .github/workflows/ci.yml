name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 25
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends texlive-latex-base texlive-latex-recommended
      - run: bash .ci/run

  # Installs the package, and runs the main job, an export and the tests that depend most on the system.
  smoke:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, macos-15-intel, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install in a virtual environment, where Windows starts Python through a launcher
        run: |
          python -m venv .venv
          if [ "$RUNNER_OS" = Windows ]; then cygpath -w "$PWD/.venv/Scripts"; else echo "$PWD/.venv/bin"; fi >>"$GITHUB_PATH"
      - run: python -m pip install . pytest
      - name: The main job, twice, so that the second run replaces the first
        working-directory: ${{ runner.temp }}
        run: |
          python -m metrebench detector=bsm_edm dataset=complex output_dir=run
          python -m metrebench detector=bsm_edm dataset=complex output_dir=run
          python -m metrebench report run
      - name: Detect the metre of a tune, and export it
        working-directory: ${{ runner.temp }}
        run: |
          printf 'X:1\nM:3/4\nL:1/4\nK:C\n|:C,EG|C,EG|F,FA|F,FA|G,DG|G,DG|C,EG|C3:|\n' >tune.abc
          metrebench detect tune.abc --export all -o exports
          test -s exports/tune.beats
      - run: python -m pytest -q tests/test_files.py tests/workers/test_limits.py
