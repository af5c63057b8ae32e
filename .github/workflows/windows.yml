# Untried: this job has not yet been run. It is a workflow of its own, so Publish never waits for it.
name: Windows

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  library:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: python -m pip install -c .ci/pins.txt uv
      - run: >
          uv pip install --system -c .ci/pins.txt -e ".[book,formats]"
          --group editable --group nbval --group peers
      - run: >
          python -m pytest -n 2 --dist loadfile tests --ignore tests/book --ignore tests/problems
          --ignore tests/records/test_libreoffice.py
