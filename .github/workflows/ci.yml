name: ci
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # scripts/apidiff needs the released commit
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      # As root, so that the tests may make network namespaces.
      - run: sudo env "PATH=$PATH" GOFLAGS=-buildvcs=false bash .ci/run
  # Compiles everything once for each platform, so it runs beside the checks.
  platforms:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: scripts/release v0.0.0-ci
