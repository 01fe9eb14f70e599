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
# # Your data: how many arrived, and when?
#
# Estimates arrivals over time from your own counts of how many were present, given how long each
# one stays. The counts may be taken at any times: salmon in a stream, visitors in a park, larvae in
# a lake. If arrivals come at the rate $\lambda(x)$ and stay for a time $S$, and a survey sees the
# share $p$ of those present (its *efficiency*), the mean count at time $t$ is
#
# $$E\,N(t) = p \int_{-\infty}^{t} \lambda(x)\, P(S > t - x)\, dx .$$
#
# The rate is fitted as a smooth curve within each season of surveys. If you give *knots*, it is
# fitted in steps that change at those times. With `method` set to `gls`, the fit chooses its own
# steps.

# %% [markdown] tags=["guide"]
# **Your file** needs a column of times and a column of counts, and you must know the mean stay:
#
# ```
# queuelib run your_data/arrivals -p data survey.csv -p time date -p count birds -p mean_stay 4
# ```
#
# - Counts cannot tell many short stays from a few long ones, or show how many were missed. Give
#   `efficiency` if some are missed, and say how unsure you are with `efficiency_error` and
#   `stay_error`. Otherwise the interval takes both figures as exact, and the answer gives beside
#   it the one that a 20% error in the stay would make.
# - List every visit, with 0 where none were seen. If stays last a day or less, count at different
#   hours, and give each count's time of day.
# - `stay_variation` is 0 if all stay equally long, and 1 for exponential stays. If you leave it
#   unset, steps use 1, and the smooth curve weighs several values by how well they fit.
# - For several sites in one file, add `-p by site`. If they are parts of one site, add
#   `-p same_time add`.
#
# With no file, it uses fish larvae in Lake Erie in 1977, with Patterson's knots and ten-day stay.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the Lake Erie larvae
time = None  # type: str|None column of dates or numbers; None takes the only column of dates
count = None  # type: str|None column of counts or concentrations; None takes the only one
standard_error = None  # type: str|None column of the counts' standard errors, if they are samples
mean_stay = None  # type: float|None mean time that an arrival stays, in the unit below
stay_variation = None  # type: float|None standard deviation of stays over their mean, if known
stays = None  # type: str|None column of observed stays, to use instead of mean_stay
unit = None  # type: str|None of stays and rates: week, day, hour, minute or second; days for dates
knots = None  # type: int|list[float]|list[str]|None how many rates, or the times between them
method = None  # type: str|None smooth, gls, l1 or l2; None is smooth, or gls if knots are set
same_time = None  # type: str|None counts at one time: add for parts of a site, average for repeats
efficiency: float = 1.0  # share of those present that a survey sees
efficiency_error: float = 0.0  # relative standard error of that share; 0.2 is 20%
stay_error: float = 0.0  # relative standard error of the mean stay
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
from queuelib.toolkit.your_data import arrivals
from queuelib.toolkit.your_data.analysis import Analysis

analysis = Analysis(arrivals, globals())

# %% [markdown]
# ## What was read

# %%
analysis.read()

# %% [markdown]
# ## The estimate
#
# The total comes first, then that of each season, and then the rate over time. A smooth curve's
# total includes those who were already there at a season's first survey. Each season is judged
# alone. Where `trusted` is true, `lower` and `upper` are a 95% interval. Where it is false, they
# hold only if the model does.

# %%
fit = analysis.fit()  # what fit_arrivals returns; under `by`, a row for each series
analysis.estimates()

# %% tags=["picture"]
analysis.figure()

# %% [markdown]
# ## Details, and checks of the assumptions
#
# `seasons` sets each season's total beside the usual *trapezoid* estimate: the area under the
# counts, divided by the mean stay and the efficiency. `sensitivity` and `variation` show how the
# total moves with the stay's mean, and with its variation.

# %%
analysis.details()

# %% [markdown]
# ## What to conclude

# %% tags=["answer"]
analysis.conclusion()
