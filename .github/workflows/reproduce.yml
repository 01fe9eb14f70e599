# Start the way a reader would, on each system, and check that the published results come out.
name: Reproduce

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  schedule:
    - cron: "17 4 1 * *" # monthly, since a new release of a dependency comes without a commit

permissions:
  contents: read

# A newer commit cancels the run of a pull request, but never a deployment from main.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

defaults:
  run:
    shell: bash # Git Bash on Windows

jobs:
  # Reports a slip within minutes, while the other jobs are still running notebooks.
  quick:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: ./test.sh --quick

  pinned:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    env:
      PYTHON: python # the one name that setup-python gives its interpreter on every system
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Reproduce
        id: reproduce
        run: ./reproduce.sh
      # Each check runs even if an earlier one failed, so that one run shows all that is wrong.
      - name: Compare with the published run
        if: ${{ !cancelled() && steps.reproduce.outcome == 'success' }}
        run: |
          source tools/environment.sh
          export PATH="$bin:$PATH"
          queuelib compare papermill_runs/paper
      - name: Check that git is clean
        if: ${{ !cancelled() && steps.reproduce.outcome == 'success' }}
        run: .github/check-clean.sh
      - name: Test
        if: ${{ !cancelled() }}
        run: ./test.sh
      - name: Keep the run folder
        if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: run-${{ matrix.os }}
          path: papermill_runs/paper

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    defaults:
      run:
        shell: bash -leo pipefail {0} # only a login shell activates the environment
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: conda-incubator/setup-miniconda@v4
        with:
          miniforge-version: latest
          environment-file: environment.yml
          activate-environment: queue-inference
      # Not reproduce.sh and test.sh, which would make a .venv and leave conda's packages unused.
      - name: Reproduce
        id: reproduce
        run: queuelib reproduce
      - name: Compare with the published run
        if: ${{ !cancelled() && steps.reproduce.outcome == 'success' }}
        run: queuelib compare papermill_runs/paper
      - name: Check that git is clean
        if: ${{ !cancelled() && steps.reproduce.outcome == 'success' }}
        run: .github/check-clean.sh
      - name: Test
        if: ${{ !cancelled() }}
        env:
          OMP_NUM_THREADS: "1"
          OPENBLAS_NUM_THREADS: "1"
        run: |
          pytest -q -n auto --dist loadfile
          pytest -q -n 2 --dist loadscope --nbval --nbval-current-env --nbval-cell-timeout 1800 \
            --ignore-glob '*.py' notebooks
      - name: Keep the run folder
        if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: run-conda
          path: papermill_runs/paper

  # Other versions draw other pixels and round other last digits, so these two jobs only compare.
  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install the lower bounds
        run: |
          python -m pip install uv
          python tools/lowest_versions.py >"$RUNNER_TEMP/lowest.txt"
          uv pip install --system --resolution lowest-direct --only-binary :all: \
            --constraint "$RUNNER_TEMP/lowest.txt" --editable '.[dask]'
      - run: queuelib reproduce
      - run: queuelib compare papermill_runs/paper
      - name: Keep the run folder
        if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: run-lowest
          path: papermill_runs/paper

  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
          check-latest: true
      - name: Install without the pins
        run: python -m pip install --prefer-binary --editable '.[dask]'
      - run: queuelib reproduce
      - run: queuelib compare papermill_runs/paper
      - name: Keep the run folder
        if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: run-newest
          path: papermill_runs/paper

  # Built apart from `pinned`, so that a failure on another system does not hold the book back.
  book:
    if: ${{ github.ref == 'refs/heads/main' && github.event_name != 'schedule' }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: ./reproduce.sh
      - name: Compare with the published run
        run: .venv/bin/queuelib compare papermill_runs/paper
      - uses: actions/upload-pages-artifact@v5
        with:
          path: papermill_runs/paper/report

  # The only job that may write, and it runs none of the project's code or dependencies.
  # It needs "GitHub Actions" as the source under the repository's Settings > Pages.
  pages:
    needs: book
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
