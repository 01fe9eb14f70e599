"""How much the scorecard owes to its seed: rerun notebooks under several, and compare verdicts.

Run ``python -m benchmarks.seeds [NAME ...]``. With no name it takes the five papers' notebooks.
Seed 0 is the checkout's own run, so bring that up to date first. The others start from ``--first``.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from queuelib.runner import outcomes
from queuelib.runner.store import RunFolder
from queuelib.study import catalogue
from queuelib.study.catalogue import Notebook
from queuelib.study.verdicts import DIFFERS, STRONG, WEAK

COMMAND = Path(sys.executable).with_name("queuelib")
OWN_RUN = Path(__file__).resolve().parents[1] / "papermill_runs" / "paper"
CLAIM_COUNTS = {
    STRONG: "claims that pass a strong test",
    WEAK: "claims that pass a weak test",
    DIFFERS: "claims that differ",
    "established": "of those, cause established",
    "conjectured": "of those, cause conjectured",
    "unknown": "of those, unexplained",
    "borderline": "claims marked borderline",
}


def run(notebook: Notebook, seed: int, out: Path) -> RunFolder:
    """Run a notebook at the paper's setting, on one core, unless `out` holds that run already."""
    out = out / str(seed) / notebook.name
    if not list(out.glob("papermill_runs/*/manifest.json")):
        print(f"seed {seed}: {notebook.name}", file=sys.stderr)
        one_core = ["-p", "jobs", "1"] if "jobs" in notebook.parameters else []
        words = ["run", notebook.name, "-p", "seed", str(seed), *one_core, "--out", out]
        subprocess.run([COMMAND, *words], check=True, stdout=subprocess.DEVNULL)
    (manifest,) = out.glob("papermill_runs/*/manifest.json")
    return RunFolder(manifest.parent)


def gather(folders: dict[str, RunFolder]) -> tuple[list[outcomes.Item], outcomes.Rows]:
    """Return the items and the claims of some notebooks, each from its own run folder."""
    entries, claims = {}, []
    for name, folder in folders.items():
        entries[name] = folder.notebooks[name]
        claims += [row for row in folder.claims if row["notebook"] == name]
    return outcomes.items(entries, claims), claims


def under_each_seed(
    notebooks: list[Notebook], seeds: range, out: Path
) -> list[dict[str, RunFolder]]:
    """Run as many notebooks at once as there are cores. A failure stops none of the others."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        started = [
            {notebook.name: pool.submit(run, notebook, seed, out) for notebook in notebooks}
            for seed in seeds
        ]
    failed = {name for runs in started for name, future in runs.items() if future.exception()}
    if failed:
        print(f"LEFT OUT, having failed under some seed: {', '.join(sorted(failed))}\n")
    names = [notebook.name for notebook in notebooks if notebook.name not in failed]
    others = [{name: runs[name].result() for name in names} for runs in started]
    return [dict.fromkeys(names, RunFolder(OWN_RUN)), *others]


def headline_counts(items: list[outcomes.Item], claims: outcomes.Rows) -> dict[str, int]:
    """Count one seed's items by outcome, and its claims by verdict."""
    by_outcome, by_verdict = Counter(item.outcome for item in items), outcomes.count_claims(claims)
    counts = {f"items {outcome}": by_outcome[outcome] for outcome in outcomes.OUTCOMES}
    return counts | {words: by_verdict[key] for key, words in CLAIM_COUNTS.items()}


def changes(runs: list[outcomes.Rows], labels: list[int]) -> pd.DataFrame:
    """List the claims, joint tests included, that differ under some seeds and not under others."""
    rows = []
    for versions in zip(*runs, strict=True):
        seeds = [
            str(seed)
            for seed, row in zip(labels, versions, strict=True)
            if row["verdict"] == DIFFERS
        ]
        if 0 < len(seeds) < len(runs):
            first = versions[0]
            marked = outcomes.is_borderline(first)
            rows.append([first["notebook"], first["item"], first["claim"], " ".join(seeds), marked])
    return pd.DataFrame(rows, columns=["notebook", "item", "claim", "differs under", "borderline"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a notebook or a folder of them")
    parser.add_argument("--seeds", type=int, default=5, help="how many besides 0 (default: 5)")
    parser.add_argument("--first", type=int, default=101, help="the first of them (default: 101)")
    parser.add_argument("--out", type=Path, help="keep the runs here, and reuse those that are")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.first) < 1:
        parser.error("--seeds and --first must each be 1 or more")
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    try:
        notebooks = catalogue.select(arguments.names or list(catalogue.PAPERS))
    except ValueError as error:
        parser.error(str(error))
    with tempfile.TemporaryDirectory() as scratch:
        folders = under_each_seed(notebooks, seeds, arguments.out or Path(scratch))
    runs = [gather(each) for each in folders]

    counts = pd.DataFrame([headline_counts(*each) for each in runs], [0, *seeds]).T.add_prefix(
        "seed "
    )
    print(counts.assign(least=counts.min(axis=1), most=counts.max(axis=1)).to_string(), end="\n\n")
    for versions in zip(*(items for items, _ in runs), strict=True):
        if len({item.outcome for item in versions}) > 1 or any(item.remarks for item in versions):
            by_seed = ", ".join(item.outcome + "*" * bool(item.remarks) for item in versions)
            print(f"{versions[0].paper}, {versions[0].name}: {by_seed}")
    print("Those items change with the seed, or carry a remark (*).")
    for versions in zip(*(items for items, _ in runs), strict=True):
        for model in versions[0].broken:
            if 0 < (caught := sum(bool(item.broken[model]) for item in versions)) < len(runs):
                print(f"{versions[0].paper}, {versions[0].name}: {model}: caught {caught} times")
    print("Those broken models are caught under some seeds only.\n")
    claims = [claims for _, claims in runs]
    changed = changes(claims, [0, *seeds])
    if len(changed):
        print(changed.to_string(index=False))
    print(
        f"{len(changed)} of {len(claims[0])} verdicts, joint tests included, change with the seed. "
        f"The run with seed 0 marks {changed['borderline'].sum()} of those as borderline."
    )


if __name__ == "__main__":
    main()
