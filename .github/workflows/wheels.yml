name: wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  # The settings are under [tool.cibuildwheel] in pyproject.toml.
  native:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-15-intel, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: python -m pip install "cibuildwheel>=4.4,<5"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v7
        with:
          name: wheels-${{ matrix.os }}
          path: wheelhouse/*.whl

  # The wheels that `make test-arm` and `make test-windows` test.
  cross:
    strategy:
      fail-fast: false
      matrix:
        target: [arm, windows]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: make wheel-${{ matrix.target }}
      - uses: actions/upload-artifact@v7
        with:
          name: wheels-${{ matrix.target }}
          path: build/${{ matrix.target }}/*.whl

  test-cross:
    needs: cross
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: arm, os: ubuntu-24.04-arm }
          - { target: windows, os: windows-latest }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v7
        with:
          name: wheels-${{ matrix.target }}
          path: wheelhouse
      - run: python -m pip install wheelhouse/*.whl hypothesis matplotlib openpyxl pytest
      - run: >-
          python -m pytest tests/kernels/test_samplers.py tests/methods/test_repeatability.py
          tests/cli/test_windows.py
