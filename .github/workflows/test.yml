name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - name: Deno and Bun
        run: npm test
      - name: Deno, against the real @std packages
        run: npx deno test -A
      - name: Format, lint and types
        run: npm run check
      - name: Packages, workerd and Chrome
        run: CHROMIUM="$(command -v google-chrome)" npm run test:shipping
