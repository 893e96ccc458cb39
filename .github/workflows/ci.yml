name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      image: python:3.11-bookworm
      # The test Slurm makes a network and mounts of its own.
      options: --privileged
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # the packaging test installs from this repository
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
