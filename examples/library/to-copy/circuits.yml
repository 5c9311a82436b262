# Copy to .github/workflows/circuits.yml
name: circuits
on: pull_request
permissions:
  contents: read
jobs:
  prove:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # --autoq-against reads the history
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # requirements.txt lists pytest-autoq, by its path or git URL, and pytest-xdist.
      - run: pip install -r requirements.txt
      - run: pytest -n auto --autoq-strict --autoq-against="$BASE" --autoq-report=autoq-report.html
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: autoq-report
          path: autoq-report.html
