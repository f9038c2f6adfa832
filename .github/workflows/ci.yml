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
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v5
      - name: Tests, lint, types and the quick verification
        run: .ci/run
      - name: Every table, and the costly tests
        if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
        run: make verify
