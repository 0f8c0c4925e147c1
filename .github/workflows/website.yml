# Publishes the website on GitHub Pages. UNTESTED: this file has never been run on GitHub.
# In the repository's settings, set Pages > Source to "GitHub Actions". Then start it from the
# Actions tab. To publish at each push instead, add `push:` under `on:`.
name: website

on:
  workflow_dispatch:
    inputs:
      answers:
        description: Include the worked answers
        type: boolean
        default: false

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: website

jobs:
  publish:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install --constraint constraints.txt .
      - run: afteach html site ${{ !inputs.answers && '--no-answers' || '' }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site
      - id: deploy
        uses: actions/deploy-pages@v5
