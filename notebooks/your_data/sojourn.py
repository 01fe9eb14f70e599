# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your data: how long do they stay?
#
# Estimates the distribution of time spent inside from your own log of entries and exits, without
# knowing which exit belongs to which entry. A gate counter is enough. Each chance bunch of entries
# comes back as a bunch of exits, spread out by the density $g$ of the stay:
#
# $$\text{rate of exits at } t = \int_0^\infty g(s)\, \text{rate of entries at } (t - s)\, ds .$$
#
# **Your file** has a column of entry times and a column of exit times, of any lengths; or a column
# of times and a column of directions; or a column of times and the numbers who came in and went
# out in each short interval. A few thousand passages give a useful answer:
#
# ```
# queuelib run your_data/sojourn -p data gate_log.csv -p entries came -p exits went
# queuelib run your_data/sojourn -p data gate_log.csv -p time when -p direction way
# queuelib run your_data/sojourn -p data counter.csv -p time when -p entries ins -p exits outs
# ```
#
# With no file, it uses the take-offs and landings of the flights that left LaGuardia in October
# 2013. Their pairing is hidden from the fit, and used only to draw the truth beside it.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
entries = None  # type: str|None column of entry times or counts; None looks for a name such as in
exits = None  # type: str|None column of exit times or counts; None looks for a name such as out
time = None  # type: str|None with directions or counts: column of times; None takes the only one
direction = None  # type: str|None column that says in or out; None looks for one
entry_label = None  # type: str|None the direction of an entry, if it is not a word such as in
paired = None  # type: bool|None whether each row is one stay, to draw as a check; None detects it
unit = None  # type: str|None of the stays: week, day, hour, minute or second; None chooses
by = None  # type: str|list[str]|None columns whose values name separate series, each fitted alone
where = None  # type: str|None rows to keep, as column and value joined by an equals sign
dayfirst = None  # type: bool|None whether 01/02/2024 is 1 February; needed only if in doubt
decimal = None  # type: str|None the decimal mark, a point or a comma; needed only if in doubt
encoding = None  # type: str|None text encoding, such as cp1250; None detects it
sheet = None  # type: str|None sheet of a workbook that has several
timezone = None  # type: str|None zone of times written without one, such as Europe/Paris
delimiter = None  # type: str|None mark between cells; None detects it
header_row = None  # type: int|None row of the column names, from 1; None detects it
seed = 0  # seed of every random draw
jobs = None  # type: int|None processes that share the series; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler, to share the series over a cluster
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from queuelib.replication import your_data

from queuelib import fit_sojourn
from queuelib.estimators.times import SECONDS
from queuelib.papers.arguments import as_choice
from queuelib.reading import choose, columns
from queuelib.study import Study
from queuelib.summary import Summary, readable

study = Study("your_data/sojourn", globals())
cautions = your_data.speak_plainly()

# %% [markdown]
# ## What was read
#
# The order of the rows does not matter. An empty cell is no passage: someone who is still inside
# has an entry and no exit.

# %%
table = your_data.open_data(globals(), "flights.csv")
if data is None:
    entries, exits = entries or "takeoff", exits or "landing"

by_passage = bool(direction or entry_label)
if by_passage and (entries or exits or paired):
    raise ValueError("set time and direction, or else entries, exits and paired, but not both")
if not (by_passage or entries or exits or paired):
    by_passage = bool(choose.direction_columns(table))
if not by_passage:
    entries = choose.way(table, entries, "entries (or direction)", inward=True)
    exits = choose.way(table, exits, "exits", inward=False)
    # Numbers beside a column of times count passages; on their own they are times.
    beside = time is None and set(choose.time_columns(table)) - {entries, exits}
    tallies = bool(time or (beside and not paired and entries in table.of_kind("number")))

# %%
if by_passage:
    time, direction = choose.time(table, time), choose.direction(table, direction)
    came, went = columns.gate_log(table, time, direction, entry_label)
    words = (table.cells[direction][rows.index[0]] for rows in (came, went))
    sources = [f"in '{time}', where '{direction}' is '{word}'" for word in words]
elif tallies:
    time, paired = choose.time(table, time), False
    came, went = (columns.tallied(table, time, name) for name in (entries, exits))
    sources = [f"counted in '{name}', at the times in '{time}'" for name in (entries, exits)]
else:
    came, went = (columns.spells if paired else columns.time_pair)(table, entries, exits)
    paired = columns.look_paired(came, went) if paired is None else paired
    came, went, sources = came.dropna(), went.dropna(), [f"in '{entries}'", f"in '{exits}'"]

# %%
facts = {
    "File": table.file,
    "Entries": f"{len(came):,} {sources[0]}",
    "Exits": f"{len(went):,} {sources[1]}",
    "Times": your_data.span(pd.concat([came, went])),
}
earliest = {"first entries": came, "first exits": went}
Summary("", facts, pd.DataFrame({k: pd.Series(v.nsmallest(5).array) for k, v in earliest.items()}))

# %% [markdown]
# ## The estimate
#
# The row `25%` is the time within which a quarter have left, and so on.

# %%
fit = fit_sojourn(came, went, method="spectral", rng=study.rng("fit"))
if came.dtype.kind == "M":
    unit = unit or your_data.unit_for(fit.mean.total_seconds())
    unit = as_choice(unit.removesuffix("s"), "unit", SECONDS)
    length = pd.Timedelta(seconds=SECONDS[unit])
else:
    unit, length = unit or "time unit", 1

estimates = (fit.conf_int() / length).rename_axis(f"stay in {unit}s")
study.table(estimates, "estimates")

# %%
band = fit.band()
band = band.set_axis(band.index / length).rename_axis(f"stay in {unit}s")
study.table(band.rename(columns={"cdf": "share gone"}).round(6), "distribution")

# %%
figure, axes = plt.subplots()
your_data.draw_band(axes, band, "estimate, with 95% band", "C0")
if paired:
    stays = np.sort((went - came).dropna() / length)
    truth = np.searchsorted(stays, band.index, side="right") / len(stays)
    axes.plot(band.index, truth, "--", color="0.2", label="finished stays, row by row")
axes.set(title="How long they stay", xlabel=band.index.name, ylabel="share who have left by then")
axes.legend(loc="lower right")
study.figure(figure, "sojourn", "The distribution of the stay, from unpaired entries and exits.")

# %% [markdown]
# ## Do the assumptions look met?
#
# Every passage should be recorded, and a stay should not depend on the time of day or the crowd.
# Entries may rise and fall as they please.

# %%
judged = {}
for name, check in fit.checks.iterrows():
    evidence = f"{readable(check.value, 2)}, where up to {readable(check.limit)} is allowed"
    judged[name] = check.ok, evidence if check.ok else f"{evidence}: {check.meaning}"
if paired:
    beyond = np.maximum(band["lower"] - truth, truth - band["upper"]).clip(lower=0).max()
    slack = 1.36 / len(stays) ** 0.5  # Kolmogorov's 95% limit for the rows' own sampling error
    evidence = f"they leave it by {beyond:.2f}, where up to {slack:.2f} is allowed"
    judged["the rows' own stays lie in the band"] = beyond <= slack, evidence
checks = your_data.checklist(judged)
study.table(checks, "assumptions")

# %% [markdown]
# ## What to conclude

# %%
mean, median, most = (
    your_data.interval(estimates.loc[row], f"{unit}s") for row in ("mean", "50%", "90%")
)
findings = [
    f"A stay lasts {mean} on average. Over the whole record, the mean number inside is "
    f"{readable(fit.load, 3)}.",
    f"Half have left within {median}, and nine in ten within {most}.",
]
if paired:
    findings.append(
        f"Row by row, the finished stays average {readable(stays.mean(), 3)} {unit}s, and their "
        f"distribution lies within {abs(truth - band['cdf']).max():.2f} of the estimate."
    )
study.finish()
your_data.reading(findings, checks, cautions)
