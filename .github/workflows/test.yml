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
    # Later images have another name for the package of WebKit's browser.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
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
      - name: The slow tests
        run: npm run test:slow
      - name: Install WebKit and Redis
        run: sudo apt-get update && sudo apt-get install -y webkit2gtk-driver xvfb xauth redis-server
      - name: Packages, workerd, browsers and the oldest runtimes
        run: CHROMIUM=google-chrome FIREFOX=firefox npm run test:shipping
