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
# # Your data: how fast do they come, and how long do they stay?
#
# Estimates an arrival rate and a mean stay from your own head-counts or spells, and how each
# depends on covariates. It suits a place with room for everyone, such as a ward, a car park or a
# market that firms enter and leave. In period $t$ they arrive at the rate $\lambda_t$, and each
# leaves at the rate $\mu_t$, so a stay lasts $1/\mu_t$ on average:
#
# $$\lambda_t = e^{-x_t'\alpha}, \qquad \mu_t = e^{-z_t'\beta} .$$
#
# **Your file** has either a head-count for each period, or a start and an end for each spell
# (empty if it is still open). Covariates are columns, or `hour`, `weekday` and `month`:
#
# ```
# queuelib run your_data/rates -p data census.csv -p count patients -p arrival_covariates weekday
# queuelib run your_data/rates -p data stays.csv -p start admitted -p end discharged
# ```
#
# With no file, it uses the flights that left LaGuardia in October 2013, by hour of the day.

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
count = None  # type: str|None column of head-counts; None takes the only column of numbers
time = None  # type: str|None column that dates each period; None takes the only column of dates
start = None  # type: str|None for spells: column of the times at which they began
end = None  # type: str|None for spells: column of the times at which they ended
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
seed = 0  # seed of every random draw
jobs = None  # type: int|None processes that share the series; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler, to share the series over a cluster
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from queuelib.replication import your_data

from queuelib import fit_rates_from_counts, fit_rates_from_spells
from queuelib.estimators.times import SECONDS
from queuelib.reading import choose, columns, open_table
from queuelib.reading import periods as series
from queuelib.study import Study
from queuelib.summary import Summary, readable

study = Study("your_data/rates", globals())
cautions = your_data.speak_plainly()

# %% [markdown]
# ## What was read

# %%
table = your_data.open_data(globals(), "flights.csv")
if data is None:
    start, end = start or "takeoff", end or "landing"
    arrival_covariates = ["hour"] if arrival_covariates is None else arrival_covariates
wanted = {"arrival_covariates": arrival_covariates, "service_covariates": service_covariates}
named = [name for names in wanted.values() for name in names or []]

for_spells = [start, end, period, window_start, window_end, covariate_data]
from_spells = any(value is not None for value in for_spells)
if from_spells and count is not None:
    raise ValueError("count is set along with a parameter for spells; set count, or start and end")
if count is None and time is None:
    from_spells |= all(choose.named_for(table, inward=way) for way in (True, False))
facts = {"File": table.file}

# %% [markdown]
# Head-counts are sorted by time. A period with no row or no count is missing, and the fit allows
# for that exactly. A row's covariates drive the change that ends with its count.

# %%
if not from_spells:
    time = choose.order(table, time)
    count = choose.numbers(table, count, "count (or start and end)", [time, *named])
    read = columns.numbers(table, count, at_least=0, whole=True)
    periods, needed = series.periods_of_rows(table, time, read), slice(1, None)
    counts = periods.place(read)
    preview = counts.to_frame()
    facts["Counts"] = f"{counts.count():,} in '{count}', from {read.min():g} to {read.max():g}"
    facts["Order"] = f"by '{time}'" if time else "the file's own; set time to sort by a column"
    facts["Missing periods"] = counts.isna().sum()

# %% [markdown]
# Spells are watched through a window, by default from the first start to the last. One that is
# open then, or ends later, counts as having lasted at least that long. If your file includes
# those who were already present when watching began, set `window_start`. Dates with no time of
# day are put at noon, so that the head-count at each midnight is right.

# %%
if from_spells:
    start = choose.way(table, start, "start", inward=True)
    end = choose.way(table, end, "end", inward=False)
    starts, ends = columns.spells(table, start, end)
    preview = pd.concat([starts, ends], axis="columns").rename_axis("row")
    opens, closes = starts.min(), starts.max()
    if (
        starts.dtype.kind == "M"
        and pd.DatetimeIndex(pd.concat([starts, ends.dropna()])).is_normalized
    ):
        starts, ends = starts + pd.Timedelta(hours=12), ends + pd.Timedelta(hours=12)
        closes += pd.DateOffset(days=1)
    opens = opens if window_start is None else window_start
    closes = closes if window_end is None else window_end
    window = columns.times_like([opens, closes], starts, "window_start to window_end")
    facts["Spells"] = f"{len(starts):,} from '{start}' to '{end}', {ends.isna().sum():,} still open"

# %%
if from_spells and covariate_data is not None:
    if period is not None:
        raise ValueError("period is set by the rows of covariate_data; leave it unset")
    options = replace(table.options, sheet=None, delimiter=None, header_row=None)
    extra = open_table(covariate_data, options)
    periods = series.periods_of_rows(extra, choose.time(extra, time))
    periods, needed = periods.within(*window), slice(None)
elif from_spells:
    periods, needed = series.periods_of_window(*window, period, named), slice(None)
if from_spells:
    window = (max(window[0], periods.rows.index[0]), window[1])
    facts["Window"] = your_data.span(pd.Index(window))

# %%
x, z = (periods.covariates(wanted[key] or [], key, categorical or [], needed) for key in wanted)
facts["Periods"] = f"{len(periods.rows):,}, {your_data.span(periods.rows.index)}"
facts["Length of a period"] = periods.name
facts["Arrivals depend on"], facts["Stays depend on"] = map(your_data.described, (x, z))
Summary("", facts, preview.head())

# %% [markdown]
# ## The estimate
#
# With covariates, the table has a row for each of their settings or, if those are many, for the
# lowest, the middle and the highest period.

# %%
if from_spells:
    calendar = periods.rows.to_frame()[[]] if x is None else x  # no columns, only the periods
    step = None if starts.dtype.kind == "M" else periods.step
    fit = fit_rates_from_spells(starts, ends, calendar, z, period=step, window=window)
else:
    fit = fit_rates_from_counts(counts, x, z)

# %%
by_period = fit.intervals().set_axis(periods.rows.index[needed])
size, unit = periods.length
if unit in SECONDS and (typical := size * by_period["mean_stay"].median()) < 1:
    finer = your_data.unit_for(typical * SECONDS[unit])  # 40 minutes, not 0.0278 days
    size, unit = size * SECONDS[unit] / SECONDS[finer], finer
limits = ["estimate", "lower", "upper"]
arrivals = by_period[["arrival_rate", "arrival_lower", "arrival_upper"]].set_axis(limits, axis=1)
stays = size * by_period[["mean_stay", "stay_lower", "stay_upper"]].set_axis(limits, axis=1)
arrivals = arrivals.round(6)  # a rate that is truly 0 is found only to a tolerance
quantities = {f"arrivals per {periods.name}": arrivals, f"mean stay in {unit}s": stays}


# %%
def settings(values, covariates):
    """Pick the periods that show the range of an estimate, and label them."""
    if covariates is None:
        return values.head(1).set_axis(["always"])
    first = covariates.reset_index(drop=True).drop_duplicates()
    first = first.sort_values(list(first), key=lambda c: c.astype(str) if c.name == "hour" else c)
    if len(first) > 48:
        ranks = np.argsort(values["estimate"].to_numpy())[[0, len(values) // 2, -1]]
        first = covariates.reset_index(drop=True).iloc[ranks]
    rows = first.to_dict("records")
    labels = [", ".join(f"{name} {readable(v)}" for name, v in row.items()) for row in rows]
    return values.iloc[first.index].set_axis(labels)


shown = dict(zip(quantities, map(settings, quantities.values(), (x, z)), strict=True))
estimates = pd.concat(shown, names=["quantity", "when"])
study.table(estimates, "estimates")

# %% [markdown]
# The next table gives each covariate's effect as a factor: for a rise of one in a number, or for
# a category against the first one. An interval that holds 1 means no clear effect.

# %%
coefficients = pd.concat([fit.params, fit.conf_int()], axis="columns")[np.isfinite(fit.bse)]
on_arrivals = np.exp(-coefficients.filter(regex="^alpha_(?!const$)", axis=0).iloc[:, [0, 2, 1]])
on_stays = np.exp(coefficients.filter(regex="^beta_(?!const$)", axis=0))
factors = {"arrivals": on_arrivals.set_axis(limits, axis=1), "stay": on_stays}
effects = pd.concat(factors, names=["factor on", "covariate"])
effects = effects.rename(lambda name: name.partition("_")[2], level="covariate")
nothing = "No covariates were named." if not named else "No factor has a finite estimate."
study.table(effects, "effects") if len(effects) else Summary("", notes=[nothing])

# %%
present = fit.fitted.set_axis(by_period.index)[["observed", "expected"]]
parts = {"present at the end": present, **quantities}
study.table(pd.concat(parts, axis="columns", sort=False), "periods")

# %%
last = slice(-240, None)
figure, axes = plt.subplots(3, sharex=True, figsize=(8, 6.6))
axes[0].plot(your_data.drawable(present["expected"].iloc[last]), label="expected a period before")
axes[0].plot(your_data.drawable(present["observed"].iloc[last]), ".", c="0.2", ms=3, label="seen")
axes[0].set(title="Present at the end of each period", ylabel=your_data.short(count or "number"))
figure.legend(loc="outside upper right", ncols=2)
for panel, color, (name, values) in zip(axes[1:], ["C1", "C2"], quantities.items(), strict=True):
    your_data.draw_band(panel, values.iloc[last], name, color, steps="mid")
    highest = values.iloc[last].replace(np.inf, 0).max()
    top = 1.2 * np.clip(highest["upper"], highest["estimate"], 3 * highest["estimate"])
    panel.set(title=f"Estimated {name}, with 95% intervals", ylabel=name, ylim=(0, top or 1))
your_data.label_time(axes[2], by_period.index[last])
study.figure(figure, "rates", f"The last {len(present.iloc[last])} periods, and their rates.")

# %% [markdown]
# ## Do the assumptions look met?
#
# The model has independent arrivals, and stays that are as likely to end at any moment as at any
# other. A mean stay from spells hardly needs the second assumption; one from counts leans on it.

# %%
assumptions = {
    "dispersion": "counts vary as much as independent arrivals and stays would make them",
    "autocorrelation": "one period's surprise says nothing of the next",
    "stay_regularity": "the chance of leaving does not depend on the time already spent",
}
judged = {
    "the data are enough to determine the rates": (fit.converged, f"converged: {fit.converged}")
}
for name, check in fit.check_fit().iterrows():
    evidence = f"{name.replace('_', ' ')} {check.statistic:.2f}, against {check.expected:g}"
    judged[assumptions[name]] = your_data.by_test(check.p_value, evidence)
checks = your_data.checklist(judged)
study.table(checks, "assumptions")

# %% [markdown]
# ## What to conclude

# %%
findings = []
for subject, units, rows in zip(
    ["The arrival rate", "The mean stay"],
    [f"per {periods.name}", f"{unit}s"],
    shown.values(),
    strict=True,
):
    low, high = rows["estimate"].argmin(), rows["estimate"].argmax()
    least, most = (your_data.interval(rows.iloc[at], units) for at in (low, high))
    ranged = f"runs from {least} for {rows.index[low]}, to {most} for {rows.index[high]}"
    findings.append(f"{subject} {f'is {most}' if low == high else ranged}.")

# %%
if not from_spells and (checks["looks met"] == "NO").any():
    findings.append("A mean stay from counts leans on the model, so it may be far off.")
if checks["looks met"].get(assumptions["autocorrelation"]) == "NO":
    early = ", or a window_start for those present at first" if from_spells else ""
    findings.append(f"Surprises come in runs: a covariate for a cycle may be missing{early}.")
study.finish()
your_data.reading(findings, checks, cautions)
