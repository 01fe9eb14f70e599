# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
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

# %% [markdown] tags=["guide"]
# **Your file** has one of four shapes. A few thousand passages give a useful answer.
#
# - A column of entry times and a column of exit times, of any lengths. If each row is one stay,
#   the answer comes from those pairs, and needs no model.
# - A row for each passage, with its time and its direction.
# - A row for each short interval, with the numbers who came in and went out.
# - A row for each interval and direction, with the number who passed.
#
# ```
# queuelib run your_data/sojourn -p data gate_log.csv -p entries came -p exits went
# queuelib run your_data/sojourn -p data gate_log.csv -p time when -p direction way
# queuelib run your_data/sojourn -p data counter.csv -p time when -p entries ins -p exits outs
# queuelib run your_data/sojourn -p data counter.csv -p time when -p direction way -p count people
# ```
#
# With no file, it uses the take-offs and landings of the flights that left LaGuardia in October
# 2013, with their pairing hidden. Set `paired` to True to see the truth: under a timetable the band
# can miss, and here it does for the longest flights.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
entries = None  # type: str|None column of entry times or counts; None looks for a name such as in
exits = None  # type: str|None column of exit times or counts; None looks for a name such as out
time = None  # type: str|None with directions or counts: column of times; None takes the only one
direction = None  # type: str|None column that says in or out; None looks for one
count = None  # type: str|None with direction: column of how many passed in the row; None looks
entry_label = None  # type: str|None the direction of an entry, if it is not a word such as in
paired = None  # type: bool|None whether each row is one stay, to answer from; None detects it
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
seed: int = 0  # seed of every random draw
jobs = None  # type: int|None processes that share the series; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler, to share the series over a cluster
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up.
from queuelib.toolkit.your_data import sojourn
from queuelib.toolkit.your_data.analysis import Analysis

analysis = Analysis(sojourn, globals())

# %% [markdown]
# ## What was read
#
# The order of the rows does not matter. An empty cell among the times is no passage: someone who is
# still inside has an entry and no exit.

# %%
analysis.read()

# %% [markdown]
# ## The estimate
#
# The row `25%` is the time within which a quarter have left, and so on. The mean is judged apart:
# if the place empties, Little's law gives it even when the other rows cannot be trusted.

# %%
fit = analysis.fit()  # what fit_sojourn returns; under `by`, a row for each series
analysis.estimates()

# %% tags=["picture"]
analysis.figure()

# %% [markdown]
# ## Details, and checks of the assumptions
#
# Every door should be counted, though a counter may miss some who pass. A stay should not depend on
# the time of day or the crowd. Entries may rise and fall as they please.

# %%
analysis.details()

# %% [markdown]
# ## What to conclude

# %% tags=["answer"]
analysis.conclusion()
