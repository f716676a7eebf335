name: Test

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version: 1.5.0
      # In CI a test fails, rather than skips, when a tool is missing. Ubuntu also restricts the user namespaces in
      # which some tests get an uptime of their own.
      - name: Provide what the Linux tests need
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends faketime postgresql redis-server
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: bun run test
      - run: bun run test:package
      - run: bun run check
