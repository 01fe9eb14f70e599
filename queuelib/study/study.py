"""A notebook's one handle on its seeds, claims and output files."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from queuelib.study import catalogue, figures, montecarlo, scoring
from queuelib.study.claims import COLUMNS, DIFFERS, Claim, item_of, load_claims
from queuelib.study.files import as_csv, write_file
from queuelib.summary import Summary, readable


class Study:
    """Runs the repeats of the notebook `name`, scores its claims and saves what it shows.

    `namespace` is the notebook's ``globals()``, from which its parameters are read. Claims are
    judged only if those equal the ``[paper]`` table of the notebook's parameter file.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self._notebook = notebook = catalogue.find(name)
        self._parameters: dict[str, Any] = {
            key: notebook.check(key, namespace[key])
            for key in notebook.parameters
            if key in namespace
        }
        paper = notebook.setting("paper")
        self.judged = all(self._parameters.get(key) == value for key, value in paper.items())
        self._claims = load_claims(name)
        self._scores: dict[Claim, scoring.Score] = {}
        self._captions: dict[str, str] = {}
        figures.use_style()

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
        cells = [claim for claim in self._claims if claim.column and claim.item == key]
        if not cells:
            return self._claim(key).value
        rows: dict[str, dict[str, float | str]] = {}
        for cell in cells:
            number = re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?", cell.published, re.IGNORECASE)
            rows.setdefault(cell.row, {})[cell.column] = cell.value if number else cell.published
        return pd.DataFrame(list(rows.values()), index=list(rows))

    def score(self, key: str, ours: Any, **evidence: Any) -> None:
        """Score one claim: with `draws` or `low` and `high` if sampling, `holds` if a statement."""
        claim = self._claim(key)
        self._scores[claim] = scoring.judge(claim, ours, judged=self.judged, **evidence)

    def score_table(self, item: str, ours: ArrayLike, **evidence: ArrayLike) -> Summary:
        """Score every cell of a table, and show published beside reproduced.

        `ours`, `low` and `high` are shaped like ``printed(item)``; `draws` has the repeats in
        front. The evidence is used for the cells whose basis is sampling.
        """
        printed = self.printed(item)
        arrays = {name: np.asarray(array, float) for name, array in evidence.items()}
        values = np.asarray(ours, float)
        if any(array.shape[-2:] != printed.shape for array in (values, *arrays.values())):
            raise ValueError(f"{item} has shape {printed.shape}: give values of that shape")
        scores = []
        for claim in self._claims:
            if claim.column and claim.item == item and claim.basis != "input":
                at = (..., printed.index.get_loc(claim.row), printed.columns.get_loc(claim.column))
                own = {name: a[at] for name, a in arrays.items() if claim.basis == "sampling"}
                scores.append(scoring.judge(claim, values[at], judged=self.judged, **own))
        self._scores.update({score.claim: score for score in scores})
        name = re.sub(r"\d+", lambda number: number[0].zfill(2), item.lower().replace(" ", "_"))
        self._save(f"tables/{name}.csv", as_csv(self._rows(scores)[COLUMNS[2:-2]]))
        return scoring.grid(item, scores)

    def show(self, *keys: str) -> Summary:
        """Show scored claims with their verdicts."""
        scores = [self._scores[self._claim(key)] for key in keys]
        return Summary("", table=scoring.listing(scores), notes=scoring.causes(scores))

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
            raise ValueError(f"{len(unscored)} claims were not scored, first {unscored[0]!r}")
        self._save("captions.json", json.dumps(self._captions))
        if not claims:
            return None
        scores = [self._scores[claim] for claim in claims]
        self._save("claims.csv", as_csv(self._rows(scores)))
        different = [score for score in scores if score.verdict == DIFFERS]
        table = scoring.listing(different) if different else None
        return Summary(f"Claims: {scoring.tally(scores)}", {}, table, scoring.causes(scores))

    def _claim(self, key: str) -> Claim:
        for claim in self._claims:
            if claim.row == key and not claim.column:
                return claim
        raise ValueError(f"{self._notebook.name} has no claim or table {key!r}")

    def _rows(self, scores: list[scoring.Score]) -> pd.DataFrame:
        def written(value: float | str) -> str:
            return readable(value, 6).replace(",", "") if isinstance(value, float) else value

        rows = [
            [self._notebook.folder, score.claim.item, score.claim.text, score.claim.published]
            + [written(value) for value in (score.ours, score.low, score.high)]
            + [score.claim.basis, score.verdict, score.note, self._notebook.name]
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
