"""A notebook's one handle on its seeds, claims and output files."""

import json
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from queuelib.study import catalogue, comparison, figures, montecarlo, verdicts
from queuelib.study.claims import Claim, item_of, load_claims, name_of
from queuelib.study.files import as_csv, write_file
from queuelib.study.verdicts import COLUMNS, DIFFERS, Score
from queuelib.summary import Summary, readable

TABLE_COLUMNS = "claim published reproduced low high basis verdict strength cause".split()


class Study:
    """Runs the repeats of the notebook `name`, scores its claims and saves what it shows.

    `namespace` is the notebook's ``globals()``, from which its parameters are read. Claims are
    judged only if those equal the ``[paper]`` table of the notebook's parameter file.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self._notebook = notebook = catalogue.find(name)
        self._parameters = self.parameters(namespace)
        paper = notebook.setting("paper")
        self.judged = all(self._parameters[key] == value for key, value in paper.items())
        self._claims = load_claims(name)
        self._scores: dict[Claim, Score] = {}
        self._captions: dict[str, str] = {}
        self._inputs = namespace.get("In", [""])  # IPython's: a blank, then each cell that has run
        self._made_in: dict[Claim | str, int] = {}  # the cell that scored a claim or saved a file
        figures.use_style()

    def parameters(self, namespace: Mapping[str, Any]) -> dict[str, Any]:
        """Check the notebook's parameters. One that an older copy lacks takes its default."""
        notebook = self._notebook
        given = [key for key in notebook.parameters if key in namespace]
        return notebook.defaults | {key: notebook.check(key, namespace[key]) for key in given}

    def rng(self, label: str) -> np.random.Generator:
        """Return the random stream of `label`. Rerunning a cell repeats its draws."""
        return montecarlo.stream(self._parameters["seed"], label)

    def replicate(
        self, experiment: montecarlo.Experiment, repeats: int, label: str
    ) -> NDArray[Any]:
        """Stack ``experiment(rng)`` over `repeats` independent streams."""
        given = self._parameters
        where = {"jobs": given.get("jobs", 1), "scheduler": given.get("scheduler")}
        return montecarlo.replicate(experiment, repeats, seed=given["seed"], label=label, **where)

    def printed(self, key: str) -> Any:
        """Return a printed table as a DataFrame, or one printed number."""
        if single := self._claim(key):
            return single.value
        rows: dict[str, dict[str, float | str]] = {}
        for cell in self._cells(key):
            number = re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?", cell.published, re.IGNORECASE)
            rows.setdefault(cell.row, {})[cell.column] = cell.value if number else cell.published
        if not rows:
            raise ValueError(f"{self._notebook.name} has no claim or table {key!r}")
        return pd.DataFrame(list(rows.values()), index=list(rows))

    def score(self, key: str, ours: Any, **evidence: Any) -> None:
        """Score one claim.

        A range is given as `draws`, or `low` and `high`. A statement is given `holds`: one truth
        value or, if it is about one random outcome, one for each repeat.
        """
        claim = self._claim(key)
        if claim is None or claim.basis == "input":
            self._out_of_step(f"there is no claim {key!r} to score")
            return
        try:
            self._keep(verdicts.judge(claim, ours, judged=self.judged, **evidence))
        except verdicts.WrongEvidence as error:
            self._out_of_step(str(error))

    def score_table(self, item: str, ours: ArrayLike, **evidence: ArrayLike) -> Summary | None:
        """Score every cell of a table, and show published beside reproduced.

        `ours`, `low` and `high` are shaped like ``printed(item)``; `draws` has the repeats in
        front. The evidence is used for the cells that are held against a range.
        """
        values = self._by_cell(item, ours)
        arrays = {name: self._by_cell(item, array) for name, array in evidence.items()}
        scores = []
        try:
            for cell, value in values.items():
                own = {name: array[cell] for name, array in arrays.items() if cell.needs_range}
                scores.append(verdicts.judge(cell, value, judged=self.judged, **own))
        except verdicts.WrongEvidence as error:
            self._out_of_step(f"{item}: {error}")
            return None
        self._keep(*scores)
        self._save(f"tables/{name_of(item)}.csv", as_csv(self._rows(scores)[TABLE_COLUMNS]))
        return comparison.grid(item, scores)

    def score_jointly(self, item: str, draws: ArrayLike, wrong: Mapping[str, ArrayLike]) -> Summary:
        """Test a simulated table as a whole against its repeats, shaped as for `score_table`.

        `wrong` holds repeats of plausible wrong models, each under a phrase such as "a queue with
        no memory". The test is strong only if it rejects them.
        """
        cells = [cell for cell in self._cells(item) if cell.basis == "sampling"]

        def flat(repeats: ArrayLike) -> NDArray[np.float64]:
            by_cell = self._by_cell(item, repeats)
            return np.column_stack([by_cell[cell] for cell in cells])

        others = {model: flat(repeats) for model, repeats in wrong.items()}
        score = verdicts.judge_jointly(cells, flat(draws), others, judged=self.judged)
        claim = score.claim
        # An explanation of the table as a whole is a row of the claims file, on the basis "input".
        if given := self._claim(item + " jointly"):
            claim = replace(claim, cause=given.cause, explanation=given.explanation)
        self._keep(replace(score, claim=claim))
        return comparison.listing([self._scores[claim]])

    def plot_ranges(self, item: str) -> None:
        """Show where each printed cell of a scored table lies within our range for it."""
        scores = [self._scores[cell] for cell in self._cells(item) if cell.needs_range]
        caption = (
            f"{item} at a glance. Each bar is our range for one cell, drawn to a common width, "
            "and the dot is the printed value. An arrowhead lies further out than is shown."
        )
        self.figure(comparison.plot_ranges(item, scores), f"{name_of(item)}_ranges", caption)

    def show(self, *keys: str) -> Summary:
        """Show scored claims with their verdicts."""
        scored = {claim.row: score for claim, score in self._scores.items() if not claim.column}
        if unscored := [key for key in keys if key not in scored]:
            self._out_of_step(f"there is no verdict to show for {', '.join(map(repr, unscored))}")
        return comparison.listing([scored[key] for key in keys if key in scored])

    def table(self, frame: pd.DataFrame | pd.Series, name: str, *, digits: int = 3) -> Summary:
        """Save a table in full, and show it to `digits` significant digits (a long one's ends)."""
        frame = pd.DataFrame(frame)
        self._save(f"tables/{name}.csv", as_csv(frame))
        if len(frame) <= 60:
            return Summary("", table=frame.map(readable, digits=digits))
        ends = pd.concat([frame.head(5), frame.tail(5)]).map(readable, digits=digits)
        return Summary("", table=ends, notes=[f"The first and last 5 of {len(frame):,} rows."])

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Show a figure over its caption, and save it."""
        from IPython.display import Image, display

        png = figures.as_png(figure)
        self._save(f"figures/{name}.png", png)
        self._captions[name] = caption
        display(Image(png, alt=caption))
        item = item_of(name)
        display(Summary("", notes=[f"{item}. {caption}" if item else caption]))

    def finish(self) -> Summary | None:
        """Check that every claim was scored, save the verdicts, and show those that differ."""
        claims = [claim for claim in self._claims if claim.basis != "input"]
        if unscored := [claim.text for claim in claims if claim not in self._scores]:
            self._out_of_step(f"{len(unscored)} claims were not scored, first {unscored[0]!r}")
        self._save("captions.json", json.dumps(self._captions))
        if not self._scores:
            return None
        joint = [claim for claim in self._scores if claim not in claims]
        scores = [self._scores[claim] for claim in claims + joint if claim in self._scores]
        self._save("claims.csv", as_csv(self._rows(scores)))
        self._save_cells(scores)
        different = comparison.listing([score for score in scores if score.verdict == DIFFERS])
        return replace(different, title=f"Claims: {comparison.tally(scores)}")

    def _keep(self, *scores: Score) -> None:
        for score in scores:
            self._scores[score.claim] = score
            self._made_in[score.claim] = len(self._inputs) - 1

    def _save_cells(self, scores: list[Score]) -> None:
        """Save the execution count behind each row of claims.csv, and each printed item's file."""
        files = {item_of(Path(k).stem): n for k, n in self._made_in.items() if isinstance(k, str)}
        items = {item: count for item, count in files.items() if item}
        claims = [self._made_in[score.claim] for score in scores]
        self._save("cells.json", json.dumps({"claims": claims, "items": items}))

    def _claim(self, key: str) -> Claim | None:
        return next((each for each in self._claims if each.row == key and not each.column), None)

    def _cells(self, item: str) -> list[Claim]:
        return [claim for claim in self._claims if claim.column and claim.item == item]

    def _by_cell(self, item: str, array: ArrayLike) -> dict[Claim, Any]:
        """Split an array, whose last two axes are shaped like the table, by its scored cells."""
        printed, values = self.printed(item), np.asarray(array, float)
        if values.shape[-2:] != printed.shape:
            raise ValueError(f"{item} has shape {printed.shape}: give values of that shape")
        return {
            cell: values[..., printed.index.get_loc(cell.row), printed.columns.get_loc(cell.column)]
            for cell in self._cells(item)
            if cell.basis != "input"
        }

    def _out_of_step(self, problem: str) -> None:
        """Stop a notebook of the project that disagrees with its claims, but only warn a copy."""
        if os.environ.get(catalogue.OWN_NOTEBOOK):
            raise ValueError(f"{self._notebook.name}: {problem}")
        cure = "if this is a copy, the claims have changed since: `queuelib copy` gives a new one"
        warnings.warn(f"{problem} ({cure})", stacklevel=3)

    def _rows(self, scores: list[Score]) -> pd.DataFrame:
        def written(value: float | str) -> str:
            return readable(value, 6).replace(",", "") if isinstance(value, float) else value

        rows = [
            {
                "paper": self._notebook.folder,
                "item": score.claim.item,
                "claim": score.claim.text,
                "published": score.claim.published,
                "reproduced": written(score.ours),
                "low": written(score.low),
                "high": written(score.high),
                "basis": score.claim.basis,
                "verdict": score.verdict,
                "note": score.note,
                "notebook": self._notebook.name,
                "strength": score.strength,
                "cause": score.cause,
            }
            for score in scores
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _save(self, name: str, content: str | bytes) -> None:
        if self._parameters.get("output_dir") is None:
            return
        path = Path(self._parameters["output_dir"]) / name
        for key, value in self._parameters.items():
            if isinstance(value, str) and Path(value).resolve() == path.resolve():
                raise ValueError(f"{path} is the input {key}: choose another output_dir")
        write_file(path, content)
        self._made_in[name] = len(self._inputs) - 1
