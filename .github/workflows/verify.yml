name: verify

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  CARGO_TERM_COLOR: always

jobs:
  verify:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      # The version is in rust-toolchain.toml.
      - run: rustup toolchain install && rustup component add clippy rustfmt
      - run: sudo apt-get update && sudo apt-get install --yes valgrind
      - run: cargo xtask verify --deny-skips

  portability:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      # The `rust-version` of Cargo.toml. If the two differ, the check fails.
      - run: rustup toolchain install 1.88 --profile minimal
      - run: rustup target add x86_64-pc-windows-msvc aarch64-apple-darwin wasm32-unknown-unknown
      - run: cargo xtask verify --only msrv --only targets --deny-skips

  sanitizers:
    if: github.event_name == 'push'
    strategy:
      fail-fast: false
      matrix:
        step: [asan, tsan, msan]
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install && rustup component add rust-src
      - run: cargo xtask verify --only ${{ matrix.step }} --deny-skips

  release:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: rustup toolchain install
      - run: cargo xtask package
      - if: github.event_name == 'pull_request'
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          cargo install cargo-semver-checks@0.51.0 --locked
          cargo xtask semver "$BASE"
