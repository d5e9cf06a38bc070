name: Publish

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  jsr:
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      # With this token, `deno publish` authenticates and attaches provenance.
      id-token: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: npm ci
      - name: Check that the tag is the version
        run: test "v$(node -p 'require("./deno.json").version')" = "$GITHUB_REF_NAME"
      - run: npx deno publish
