name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # The pinned packages of test/real-programs have wheels for this version.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # It installs the tests' tools only as root.
      - run: sudo env "PATH=$PATH" CI=true .ci/run
