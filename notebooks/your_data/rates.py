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
# # Your data: how fast do they come, and how long do they stay?
#
# Estimates an arrival rate and a mean stay from your own head-counts or spells, and how each
# depends on covariates. It suits a place with room for everyone, such as a ward, a car park or a
# market that firms enter and leave. What it can say depends on what you have:
#
# - **Spells**, each with a start and an end: the mean stay is the time spent over the exits. You
#   also get the observed median and other quantiles, which allow for stays that are still open.
# - **Head-counts with admissions**: the mean stay is the one that turns those admissions into
#   those counts, whatever waves or weekly rhythm they come in. A median is given only if the
#   counts bear it out.
# - **Head-counts alone**: the stay is read from how fast the count moves. That works only if
#   arrivals are independent, and steady apart from the covariates. Real counts seldom are, and the
#   answer then says that these data do not determine the stay.

# %% [markdown] tags=["guide"]
# **Your file** has a row for each period, or a row for each spell (with an empty end if it is still
# open). Covariates are columns, or `hour`, `weekday` and `month`:
#
# ```
# queuelib run your_data/rates -p data census.csv -p count patients -p admissions admitted
# queuelib run your_data/rates -p data census.csv -p count patients -p arrival_covariates weekday
# queuelib run your_data/rates -p data stays.csv -p start admitted -p end discharged
# queuelib run your_data/rates -p data guests.csv -p start arrival -p duration nights -p by hotel
# ```
#
# For a forecast, add rows after the last count, with the admissions that you expect and no count.
# With no file, it uses the flights that left LaGuardia in October 2013, by hour of the day.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
count = None  # type: str|None column of head-counts; None takes the only column of numbers
admissions = None  # type: str|None for head-counts: column of how many arrived in each period
time = None  # type: str|None column that dates each period; None takes the only column of dates
start = None  # type: str|None for spells: column of the times at which they began
end = None  # type: str|None for spells: column of the times at which they ended
duration = None  # type: str|None for spells: column of their lengths, in place of end
unit = None  # type: str|None for spells: of duration and stays, from second to month or year
period = None  # type: float|str|None for spells: a period's length, such as 1h or 7D
window_start = None  # type: float|str|None for spells: when watching began; None is the first start
window_end = None  # type: float|str|None for spells: when watching ended; None is the last start
covariate_data = None  # type: str|None for spells: a file of covariates, dated by each period's start
arrival_covariates = None  # type: list[str]|None what arrivals may depend on
service_covariates = None  # type: list[str]|None what stays may depend on
categorical = None  # type: list[str]|None covariates whose numbers are codes for categories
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
from queuelib.toolkit.your_data import rates
from queuelib.toolkit.your_data.analysis import Analysis

analysis = Analysis(rates, globals())

# %% [markdown]
# ## What was read
#
# Head-counts are sorted by time, and a period with no row or no count is missing. A row's
# admissions and covariates belong to the period that ends with its count.
#
# Spells are watched through a window, by default from the first start to the last. A stay that is
# open then counts as having lasted at least that long. In a file of those who left from some date
# on, the window opens on that date. To state it yourself, set `window_start` and `window_end`.

# %%
analysis.read()

# %% [markdown]
# ## The estimate
#
# `lower` and `upper` are a 95% interval only where `trusted` is true. With covariates, the table
# has a row for each of their settings or, if those are many, for the lowest, the middle and the
# highest period.

# %%
fit = analysis.fit()  # what the library's fit returns; under `by`, a row for each series
analysis.estimates()

# %% tags=["picture"]
analysis.figure()

# %% [markdown]
# ## Details, and checks of the assumptions
#
# An effect is a factor: for a rise of one in a number, or for a category against the first one.
# An interval that holds 1 means no clear effect. Where a check's limit is 0.01, its figure is a
# p-value. The quantiles of spells are Kaplan and Meier's.

# %%
analysis.details()

# %% [markdown]
# ## What to conclude

# %% tags=["answer"]
analysis.conclusion()
