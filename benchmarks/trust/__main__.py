"""Run each method's trials, and hold them against the targets."""

import argparse
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd

from benchmarks import trust

METHODS = ("stock", "census", "surveys", "sojourn")


def tally(trials: pd.DataFrame) -> pd.Series:
    trusted = trials[trials["trusted"]]
    errors = (trials["estimate"] / trials["truth"].where(trials["truth"] != 0) - 1).abs()
    return pd.Series(
        {
            "series": len(trials),
            "trusted": len(trusted),
            "trusted, and holds the truth": trusted["holds"].sum(),
            "median error": f"{errors.median():.1%}" if errors.notna().any() else "",
            "largest trusted error": f"{errors[trusted.index].max():.1%}".replace("nan%", ""),
        }
    )


def against(target: float, what: str, outcomes: pd.Series) -> str:
    if outcomes.empty:
        return f"{what}: none"
    verdict = "met" if outcomes.mean() >= target else "MISSED"
    share = f"{outcomes.sum()} of {len(outcomes)} ({outcomes.mean():.0%})"
    return f"{what}: {share}, target {target:.0%}, {verdict}"


def report(method: str, trials: pd.DataFrame) -> None:
    inside = (trials["lower"] <= trials["truth"]) & (trials["truth"] <= trials["upper"])
    trials["holds"] = trials["holds"].where(trials["holds"].notna(), inside).astype(bool)
    trusted, kind = trials["trusted"], trials["kind"]
    print(f"\n## {method}\n")
    print(trials.groupby(["kind", "group"], sort=False).apply(tally).to_string(), end="\n\n")
    print(against(0.9, "trusted answers that hold the truth", trials["holds"][trusted]))
    print(against(0.9, "  on real data", trials["holds"][trusted & (kind == "real")]))
    print(against(0.95, "sound simulated data that are trusted", trusted[kind == "sound"]))
    print(against(0.75, "real data that are trusted", trusted[kind == "real"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=trust.__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("methods", nargs="*", default=METHODS, help=", ".join(METHODS))
    arguments = parser.parse_args()
    for method in arguments.methods:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            trials = list(import_module(f"benchmarks.trust.{method}").trials(arguments.folder))
        report(method, pd.DataFrame(trials))


if __name__ == "__main__":
    main()
