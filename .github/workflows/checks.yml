name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Jobs on Python 3.10 name their image, since a later one need not offer that version.
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          # The last is the default. The first is for the tests on the oldest versions.
          python-version: |
            3.10
            3.11
      - run: .ci/run

  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, python: "3.10", target: test-oldest }
          - { os: ubuntu-latest, python: "3.14", target: test }
          # h5py and two of CVXPY's dependencies have no wheels for 3.15, which `make test` needs.
          - { os: ubuntu-latest, python: "3.15", target: test-wheel }
          - { os: macos-latest, python: "3.13", target: test }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }}
