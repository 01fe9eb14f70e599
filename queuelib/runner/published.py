"""The published run: holding a new run against it, and replacing it.

No command writes to the published run. A clone's ``papermill_runs/paper`` starts as its copy.
"""

import shutil

from queuelib.errors import InputError
from queuelib.locations import NOTEBOOKS, PUBLISHED_RUN, ROOT
from queuelib.runner import scorecard
from queuelib.runner.agreement import DIFFER, compare
from queuelib.runner.results import Results
from queuelib.runner.store import CLAIMS, RunFolder, write_json

CLONES_RUN = PUBLISHED_RUN.with_name("paper")
NOT_FOR_QUICK = "A quick run uses small sizes, so it is not compared with the published run."


def is_the_clones(folder: RunFolder) -> bool:
    """Tell whether git tracks this folder's results."""
    return folder.path.resolve() == CLONES_RUN


def hold_against(folder: RunFolder) -> list[str]:
    """Say whether the notebooks that have just run agree with the published ones.

    In a clone, one that agrees then takes the published digits, so that git shows no change.
    """
    if not PUBLISHED_RUN.is_dir():
        return [f"The results are not compared, since {PUBLISHED_RUN} is missing."]
    just_run = [*folder.fresh, *folder.manifest["failed"]]
    agreement = compare(Results(folder.path), Results(PUBLISHED_RUN), only=just_run)
    lines = agreement.statement()
    if agreement.status == DIFFER:
        lines.append(f"Yours are kept in {folder.path}, and the published ones in {PUBLISHED_RUN}.")
    if is_the_clones(folder):
        reference = RunFolder(PUBLISHED_RUN)
        for name in agreement.agreeing:
            folder.take_digits(name, reference)
        if agreement.status == DIFFER:
            lines.append(
                "`git diff RESULTS.md` shows what that changes in the scorecard, and "
                "`git restore RESULTS.md ERRATA.md figures papermill_runs/paper` undoes it all."
            )
    return lines


def publish() -> None:
    """Make the clone's run the published one, and its notebooks the references for nbval."""
    folder = RunFolder(CLONES_RUN)
    folder.check()
    if failed := folder.manifest["failed"]:
        raise InputError(f"{', '.join(failed)} failed in the last run: mend that, and run again")
    folder.fresh = {name: [] for name in folder.notebooks if folder.is_intact(name)}
    if not folder.fresh:
        raise InputError("no notebook has run in this clone: run ./reproduce.sh first")
    for name in folder.fresh:
        shutil.copy(folder.executed(name), NOTEBOOKS / f"{name}.ipynb")
    scorecard.publish(folder, ROOT)
    shutil.rmtree(PUBLISHED_RUN, ignore_errors=True)
    shutil.copytree(folder.path / "tables", PUBLISHED_RUN / "tables")
    shutil.copy(folder.path / CLAIMS, PUBLISHED_RUN)
    computed_on = {key: folder.manifest[key] for key in ("versions", "machine")}
    write_json(PUBLISHED_RUN / "manifest.json", folder.contents() | computed_on)
