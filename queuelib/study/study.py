"""A notebook's one handle on its seeds, claims and output files."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from queuelib.errors import InputError
from queuelib.study import catalogue, comparison, figures, montecarlo, setting, verdicts
from queuelib.study.broken import Trials
from queuelib.study.claims import JOINT, PATTERN, Claim, item_of, load_claims, name_of
from queuelib.study.files import ALL_DIGITS, as_csv, write_file
from queuelib.study.precision import STORED_DIGITS
from queuelib.study.verdicts import COLUMNS, DIFFERS, NOT_JUDGED, REPRODUCED, Score
from queuelib.summary import Summary, readable

TABLE_COLUMNS = "claim published reproduced low high basis verdict strength cause".split()
RECORD = "parameters_used.yaml"


class Study:
    """Runs the repeats of the notebook `name`, scores its claims and saves what it shows.

    `namespace` is the notebook's ``globals()``, from which its parameters are read whenever they
    are needed. `limits` yields a name, whether its value is allowed, and the values that are.
    """

    def __init__(
        self, name: str, namespace: Mapping[str, Any], limits: setting.Limits = tuple
    ) -> None:
        self._notebook = catalogue.find(name)
        self._setting = setting.follow(self._notebook, namespace, limits)
        self._claims = load_claims(name)
        self._scores: dict[Claim, Score] = {}
        self._trials = Trials(name)
        self._broken = ""  # the broken model that the checks are being run on
        self._captions: dict[str, str] = {}
        self.symbols: dict[str, str] = {}  # the paper's own, for words in the labels of its tables
        self._remarks: dict[str, str] = {}
        self._inputs = namespace.get("In", [""])  # IPython's: a blank, then each cell that has run
        self._made_in: dict[Claim | str, int] = {}  # the cell that scored a claim or saved a file
        self._made_with: dict[str, dict[str, Any]] = {}  # the parameters behind each saved file
        figures.use_style()

    @property
    def judged(self) -> bool:
        """Whether every result at hand is from the paper's setting, so that it gets a verdict."""
        return not self._notebook.replicates or self._setting.is_papers()

    def parameters(self) -> dict[str, Any]:
        """Check the notebook's parameters. One that an older copy lacks takes its default."""
        return self._setting.values(everything=True)

    def rng(self, label: str) -> np.random.Generator:
        """Return the random stream of `label`. Rerunning a cell repeats its draws."""
        return montecarlo.stream(self._setting.values()["seed"], label)

    def replicate(
        self, experiment: montecarlo.Experiment, repeats: int, label: str
    ) -> NDArray[Any]:
        """Stack ``experiment(rng)`` over `repeats` independent streams."""
        given = self._setting.values()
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

    def score_table(
        self, item: str, ours: ArrayLike, *, labels: Sequence[str] = (), **evidence: ArrayLike
    ) -> Summary:
        """Score every cell of a table, and show published beside reproduced.

        `ours`, `low` and `high` are shaped like ``printed(item)``; `draws` has the repeats in
        front. The evidence is used for the cells that are held against a range. `labels` say
        what each of our rows is, if the parameters can make that differ from the paper's.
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
            scores = [Score(cell, float(value), NOT_JUDGED) for cell, value in values.items()]
        self._keep(*scores)
        if not self._broken:
            self._save(f"tables/{name_of(item)}.csv", as_csv(self._rows(scores)[TABLE_COLUMNS]))
        chance = None
        if misses := sum(score.verdict == DIFFERS for score in scores) if "draws" in arrays else 0:
            draws = [each for cell, each in arrays["draws"].items() if cell.needs_range]
            chance = verdicts.chance_of_misses(np.transpose(draws), misses)
        return comparison.grid(item, scores, labels, self.symbols, chance)

    def score_jointly(self, item: str, draws: ArrayLike, wrong: Mapping[str, ArrayLike]) -> Summary:
        """Test a simulated table as a whole against its repeats, shaped as for `score_table`.

        `wrong` holds repeats of plausible wrong models, each under a phrase such as "a queue with
        no memory". The test is strong only if it rejects them.
        """
        if not self.judged:
            return self._not_tested(item, JOINT)
        cells = [cell for cell in self._cells(item) if cell.basis == "sampling"]

        def flat(repeats: ArrayLike) -> NDArray[np.float64]:
            by_cell = self._by_cell(item, repeats)
            return np.column_stack([by_cell[cell] for cell in cells])

        others = {model: flat(repeats) for model, repeats in wrong.items()}
        score = verdicts.judge_jointly(cells, flat(draws), others)
        for model, repeats in others.items():
            check = verdicts.caught_by(cells, flat(draws), repeats)
            self._trials.note(item, model, check or JOINT, caught=bool(check))
        return self._keep_whole(score, "jointly")

    def score_pattern(self, item: str, models: Mapping[str, Any]) -> Summary:
        """Test a table of revised data as a whole, as `verdicts.judge_pattern` describes."""
        if not self.judged:
            return self._not_tested(item, PATTERN)
        (_, ours), *wrong = verdicts.shares_of_limits(models).items()
        for model, share in wrong:
            self._trials.note(item, model, PATTERN, caught=bool(ours <= 1 < share))
        return self._keep_whole(verdicts.judge_pattern(item, models), "pattern")

    @contextmanager
    def broken(self, model: str) -> Iterator[None]:
        """Run checks again on a broken `model`, after they have been run on the right one.

        Inside the block, scoring a claim changes no verdict. It records whether the check, having
        passed the right model, fails this one.
        """
        self._broken = model
        try:
            yield
        finally:
            self._broken = ""

    def show_broken(self) -> Summary:
        """Save and show which check, if any, caught each broken model."""
        if not self.judged:
            return Summary("", notes=["Broken models are tried only at the paper's setting."])
        return self.table(self._trials.table(), "broken_models")

    def _keep_whole(self, score: Score, key: str) -> Summary:
        # An explanation of the table as a whole is a row of the claims file, on the basis "input".
        if given := self._claim(f"{score.claim.item} {key}"):
            why = {name: getattr(given, name) for name in ("cause", "explanation", "erratum")}
            claim = replace(score.claim, **why)
            score = replace(score, claim=claim)
        self._keep(score)
        return comparison.listing([score])

    def _not_tested(self, item: str, test: str) -> Summary:
        self._keep(Score(verdicts.whole_table(item, test), "", NOT_JUDGED))
        return Summary("", notes=[f"{item} is tested whole only at the paper's setting."])

    def qualify(self, item: str, remark: str) -> None:
        """Add a remark to the outcome of a table or a figure, wherever that is shown."""
        self._remarks[item] = remark

    def plot_ranges(self, item: str) -> None:
        """Show where each printed cell of a scored table lies within our range for it."""
        standing = self._standing()
        scores = [standing[cell] for cell in self._cells(item) if cell.needs_range]
        caption = (
            f"{item} at a glance. Each bar is our range for one cell, drawn to a common width, "
            "and the dot is the printed value. An arrowhead lies further out than is shown."
        )
        figure = comparison.plot_ranges(item, scores, self.symbols)
        self.figure(figure, f"{name_of(item)}_ranges", caption)

    def show(self, *keys: str) -> Summary:
        """Show scored claims with their verdicts."""
        scored = {claim.row: score for claim, score in self._standing().items() if not claim.column}
        if self.judged and (unscored := [key for key in keys if key not in scored]):
            self._out_of_step(f"there is no verdict to show for {', '.join(map(repr, unscored))}")
        return comparison.listing([scored[key] for key in keys if key in scored])

    def table(
        self, frame: pd.DataFrame | pd.Series, name: str, *, digits: int = 3, missing: str = ""
    ) -> Summary:
        """Save a table, and show it to `digits` significant digits (a long one's ends).

        `missing` is shown for NaN.
        """
        frame = pd.DataFrame(frame)
        # The tables of a user's file also hold its own times and counts, which must stay whole.
        stored = ALL_DIGITS if self._notebook.folder == "your_data" else STORED_DIGITS
        self._save(f"tables/{name}.csv", as_csv(frame, stored))
        if frame.index.dtype.kind == "f":
            frame = frame.rename(index=partial(readable, digits=STORED_DIGITS))
        if len(frame) <= 60:
            return Summary("", table=frame.map(lambda cell: readable(cell, digits) or missing))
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
        if self._setting.moved and os.environ.get(catalogue.OWN_NOTEBOOK):
            raise InputError("a cell changes a parameter: remove it, or run a copy with papermill")
        claims = [claim for claim in self._claims if claim.basis != "input"]
        standing = self._standing()
        # Away from the paper's setting, a claim may be about something that does not exist.
        if self.judged and (unscored := [each.text for each in claims if each not in standing]):
            self._out_of_step(f"{len(unscored)} claims were not scored, first {unscored[0]!r}")
        elif self.judged and (untried := self._trials.untried):
            self._out_of_step(f"{len(untried)} broken models were not tried, first {untried[0]}")
        self._save("captions.json", json.dumps(self._captions))
        if not self._scores:
            return None
        joint = [claim for claim in self._scores if claim not in claims]
        scores = [standing[claim] for claim in claims + joint if claim in standing]
        self._save("claims.csv", as_csv(self._rows(scores)))
        self._save_cells(scores)
        different = comparison.listing([score for score in scores if score.verdict == DIFFERS])
        return replace(different, title=f"Claims: {comparison.tally(scores)}")

    def _standing(self) -> dict[Claim, Score]:
        """Return the scores, without their verdicts if the setting has changed since."""
        if self.judged:
            return self._scores
        return {claim: replace(score, verdict=NOT_JUDGED) for claim, score in self._scores.items()}

    def _keep(self, *scores: Score) -> None:
        for score in scores:
            claim = score.claim
            if self._broken:
                passed = claim in self._scores and self._scores[claim].verdict == REPRODUCED
                caught = passed and score.verdict == DIFFERS
                self._trials.note(claim.item, self._broken, claim.text, caught=caught)
            else:
                self._scores[claim] = score
                self._made_in[claim] = len(self._inputs) - 1

    def _save_cells(self, scores: list[Score]) -> None:
        """Save the execution count behind each row of claims.csv, and each printed item's file."""
        files = {item_of(Path(k).stem): n for k, n in self._made_in.items() if isinstance(k, str)}
        items = {item: count for item, count in files.items() if item}
        claims = [self._made_in[score.claim] for score in scores]
        about_items = {"remarks": self._remarks, "broken": self._trials.results()}
        self._save("cells.json", json.dumps({"claims": claims, "items": items} | about_items))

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
            if not isinstance(value, float):
                return value
            return readable(value, STORED_DIGITS).replace(",", "")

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
                "borderline": score.borderline and score.verdict != NOT_JUDGED,
            }
            for score in scores
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _save(self, name: str, content: str | bytes) -> None:
        given = self._setting.values()
        if given.get("output_dir") is None:
            return
        folder = Path(given["output_dir"])
        for key, value in given.items():
            if isinstance(value, str) and Path(value).resolve() == (folder / name).resolve():
                raise InputError(f"{folder / name} is the input {key}: choose another output_dir")
        write_file(folder / name, content)
        self._made_in[name], self._made_with[name] = len(self._inputs) - 1, given
        write_file(folder / RECORD, self._record(given))

    def _record(self, given: dict[str, Any]) -> str:
        """Write the parameters for ``papermill -f``, and name the files that they made."""
        made = [name for name, values in self._made_with.items() if values == given]
        notes = [f"The parameters of {self._notebook.name} when it saved these files:"]
        notes += [f"  {name}" for name in made if not name.endswith(".json")]
        if self._setting.moved:
            notes.append("They changed between cells, so a file may hold results of earlier ones.")
        values = {key: value for key, value in given.items() if key not in catalogue.PLUMBING}
        lines = "".join(f"# {note}\n" for note in notes)
        return lines + str(yaml.safe_dump(values, sort_keys=False, allow_unicode=True))
