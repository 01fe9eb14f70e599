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
# # Your data: how many arrived, and when?
#
# Estimates arrivals over time from your own counts of how many were present, given how long each
# one stays. The counts may be taken at any times: larvae in a lake, visitors in a park, patients
# on a ward. If arrivals come at the rate $\lambda(x)$ and stay for a time $S$, the mean count is
#
# $$E\,N(t) = \int_{-\infty}^{t} \lambda(x)\, P(S > t - x)\, dx ,$$
#
# and a rate that is constant between *knots* follows from the counts by regression.
#
# **Your file** needs a column of times and a column of counts, and you must know the mean stay:
#
# ```
# queuelib run your_data/arrivals -p data survey.csv -p time date -p count birds -p mean_stay 4
# ```
#
# With no file, it uses fish larvae in Lake Erie in 1977, with Patterson's knots and ten-day stay.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the Lake Erie larvae
time = None  # type: str|None column of dates or numbers; None takes the only column of dates
count = None  # type: str|None column of counts or concentrations; None takes the only one
standard_error = None  # type: str|None column of the counts' standard errors, if they are samples
mean_stay = None  # type: float|None mean time that an arrival stays, in the unit below
stay_variation: float = 1.0  # standard deviation of stays over their mean; 1 is exponential
stays = None  # type: str|None column of observed stays, to use instead of mean_stay
unit = None  # type: str|None of stays and rates: week, day, hour, minute or second; days for dates
knots = None  # type: int|list[float]|list[str]|None how many rates, or the times between them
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
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from queuelib.replication import your_data
from scipy import stats

from queuelib import fit_arrivals
from queuelib.estimators.times import SECONDS
from queuelib.papers.arguments import as_choice, as_scalar
from queuelib.reading import choose, columns
from queuelib.study import Study
from queuelib.summary import Summary, readable

study = Study("your_data/arrivals", globals())
cautions = your_data.speak_plainly()

# %% [markdown]
# ## What was read

# %%
table = your_data.open_data(globals(), "lake_erie.csv")
if data is None:
    time, count, unit = time or "day", count or "concentration", unit or "day"
    standard_error = standard_error or "standard_error"
    knots = [126, 141, 157, 163, 176, 187, 189] if knots is None else knots
    mean_stay = 10 if mean_stay is None and stays is None else mean_stay

standard_error = standard_error and table.find(standard_error, "standard_error")
stays = stays and table.find(stays, "stays")
time = choose.time(table, time)
count = choose.numbers(table, count, "count", [time, standard_error, stays])

# %%
counts = columns.numbers(table, count, at_least=0).dropna()
times = columns.times(table, time)[counts.index]
columns.refuse(table, time, times.isna(), "is missing; give the time of this count")
if times.duplicated().any():
    warnings.warn(
        f"{table.place(time)}, row {times.duplicated().idxmax()} repeats a time, and such rows are "
        "taken as repeated counts of the whole; if they are parts, such as sites, add them up",
        stacklevel=1,
    )
errors = standard_error and columns.numbers(table, standard_error, at_least=0)[counts.index]

# %%
dated = times.dtype.kind == "M"
unit = as_choice((unit or "day").removesuffix("s"), "unit", SECONDS) if dated else unit
unit = unit or "time unit"
if isinstance(knots, list):
    knots = columns.times_like(knots, times, "knots")

# %% [markdown]
# The counts cannot tell many short stays from a few long ones, so the stay has to come from you:
# as a sample, or as a gamma law with your mean and variation.

# %%
if (stays is None) == (mean_stay is None):
    raise ValueError("set either mean_stay, or stays to a column of observed stays")
if stays is None:
    mean = as_scalar(mean_stay, "mean_stay", above=0)
    variation = as_scalar(stay_variation, "stay_variation", at_least=0, at_most=10)
    sample = np.array([mean]) if variation == 0 else None
else:
    sample = columns.numbers(table, stays, at_least=0).dropna().to_numpy()
    mean = as_scalar(sample.mean(), f"the mean of {table.place(stays)}", above=0)
    variation = sample.std() / mean

# %%
facts = {
    "File": table.file,
    "Counts": f"{len(counts):,} in '{count}', from {counts.min():g} to {counts.max():g}",
    "Rows left out for having no count": len(table.cells) - len(counts),
    "Times": f"'{time}', {your_data.span(times)}",
    "Errors": f"from '{standard_error}'" if standard_error else "those of exact head-counts",
    "Assumed stay": f"mean {mean:.4g} {unit}s, standard deviation {mean * variation:.4g}",
}
Summary("", facts, pd.concat([times, counts], axis="columns").head().rename_axis("row"))

# %% [markdown]
# ## The estimate


# %%
def fit_with(stretch, knots):
    """Fit the counts with every stay multiplied by `stretch`."""
    if sample is None:
        service = stats.gamma(variation**-2, scale=stretch * mean * variation**2)
    else:
        service = stretch * sample
    length = pd.Timedelta(seconds=SECONDS[unit]) if dated else "D"
    return fit_arrivals(
        times, counts, service=service, knots=knots, standard_errors=errors, unit=length
    )


fit = fit_with(1, knots)
edges = fit.knots.round("s") if dated else fit.knots
rates = pd.concat([fit.params.rename("estimate"), fit.conf_int()], axis="columns")
total = (fit.total, *fit.total_conf_int())

# %%
estimates = pd.DataFrame(
    [total, *rates.to_numpy()],
    pd.Index(["total arrivals"] + [f"arrivals per {unit}"] * len(rates), name="quantity"),
    rates.columns,
)
estimates.insert(0, "from", edges[:-1].insert(0, edges[0]))
estimates.insert(1, "to", edges[1:].insert(0, edges[-1]))
study.table(estimates, "estimates", digits=4)

# %%
fitted = pd.DataFrame({"observed": counts, "fitted": fit.fittedvalues}).set_axis(times)
fitted = fitted.sort_values("observed").sort_index(kind="stable")
study.table(fitted, "fitted_counts")

# %%
grid = pd.Index(times.min() + (times.max() - times.min()) * pd.Series(np.linspace(0, 1, 600)))
figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5.4))
top.plot(your_data.drawable(pd.Series(fit.predict(grid), grid)), label="fitted mean")
top.plot(your_data.drawable(fitted["observed"]), ".", color="0.2", ms=4, label="counted")
top.set(title="How many were present", ylabel=your_data.short(count))
top.legend()
steps = pd.concat([rates, rates.tail(1)]).set_axis(edges)
your_data.draw_band(bottom, steps, "estimate", "C1", steps="post")
bottom.set(title="Arrivals, with 95% intervals", ylabel=f"arrivals per {unit}")
your_data.label_time(bottom, fitted.index)
study.figure(figure, "arrivals", "The counts with the fitted mean, and the arrivals behind them.")

# %% [markdown]
# ## Do the assumptions look met?
#
# Arrivals should be independent, and their stays should not depend on the date or the crowd.
# The assumed stay cannot be checked from the counts, so the second table shows what hangs on it.

# %%
judged = {
    "there are counts to spare for judging the fit": (
        times.nunique() >= 2 * len(rates),
        f"{times.nunique():,} times for {len(rates):,} rates; twice as many are wanted",
    )
}
if fit.fit_pvalue is not None:
    judged["the counts scatter no more than expected"] = your_data.by_test(
        fit.fit_pvalue, f"{readable(fit.dispersion, 3)} times the expected variance"
    )
checks = your_data.checklist(judged)
study.table(checks, "assumptions")

# %%
with warnings.catch_warnings(action="ignore"):  # of misfit, under stays that nobody claims
    totals = {stretch * mean: fit_with(stretch, fit.knots).total for stretch in (0.5, 2)}
totals = pd.Series(totals | {mean: fit.total}, name="total arrivals").sort_index()
study.table(totals.rename_axis(f"mean stay in {unit}s"), "sensitivity")

# %% [markdown]
# ## What to conclude

# %%
peak = rates["estimate"].argmax()
first, last, rise, fall = map(your_data.stamp, edges[[0, -1, peak, peak + 1]])
pace = f"highest from {rise} to {fall}" if len(rates) > 1 else "taken as constant"
findings = [
    f"From {first} to {last}, {your_data.interval(total)} arrived, in the units of '{count}'.",
    f"The rate was {pace}, at {your_data.interval(rates.iloc[peak], f'per {unit}')}.",
    f"This assumes a mean stay of {mean:.4g} {unit}s. With half that, the total would be "
    f"{readable(totals.iloc[0], 3)}; with twice, {readable(totals.iloc[-1], 3)}.",
]
study.finish()
your_data.reading(findings, checks, cautions)
