name: Newest releases

on:
  schedule:
    - cron: "17 4 1 * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      # Not `make lint`: new type stubs fail it without breaking anything for a reader.
      - run: make --keep-going book pdf test test-tools test-problems
        env:
          CHROMIUM: google-chrome
          PINS: /dev/null  # no pins, so that the newest releases are installed
