name: CI

on:
  push:
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 240
    env:
      TDGL_CACHE: /opt/tdgl
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make python3
      - uses: actions/checkout@v5
      - id: build
        uses: actions/cache/restore@v5
        with:
          path: /opt/tdgl
          key: debian12-${{ runner.arch }}-${{ hashFiles('install/petsc.sh', 'install/firedrake.*') }}
      - run: make install
      # Saved now, so that a failing test does not lose the build.
      - if: steps.build.outputs.cache-hit != 'true'
        uses: actions/cache/save@v5
        with:
          path: /opt/tdgl
          key: ${{ steps.build.outputs.cache-primary-key }}
      - name: Tests, lint, types and the quick verification
        run: .ci/run
      - name: Every slow test, and every table
        if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
        run: make test-slow verify
