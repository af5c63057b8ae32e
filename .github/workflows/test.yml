name: Test

on:
  pull_request:
  workflow_call:  # by Publish, for each push to main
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
          python-version: "3.12"
      # The build reads GITHUB_REPOSITORY, and adds the buttons and the install cells.
      - run: bash .ci/run
        env:
          CHROMIUM: google-chrome
      - if: github.event_name != 'pull_request'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # The slow checks of the site, the PDF and the problem sets need only one Python.
  library:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: make book test-plain test-lowest test
