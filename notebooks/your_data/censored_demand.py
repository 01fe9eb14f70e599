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
# # Your data: how much demand went unmet?
#
# Estimates the demand that was lost while a stock was empty, from your own record of its level.
# Nobody records a sale that could not be made. But the way the stock moves while it is well above
# its floor shows how often, and how far, it would have gone below. In each period
#
# $$\text{change in stock} = \text{supply} - \text{demand} + \text{unmet demand},$$
#
# where supply less demand is Gaussian, and may depend on its own past and on covariates.
#
# **Your file** needs a column of stock levels at regular times, a hundred or more if possible:
#
# ```
# queuelib run your_data/censored_demand -p data stock.csv -p time date -p stock units
# ```
#
# With no file, it uses US job openings in thousands, with their lowest level as the floor. Unmet
# demand is then hires that found no opening. (`fendick_2013/job_openings` treats these data with
# more care, removing their trend.)

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses US job openings
stock = None  # type: str|None column of stock levels; None takes the only column of numbers
time = None  # type: str|None column of dates or period numbers; None takes the only column of dates
floor = None  # type: float|str|None level at which the stock is empty, or lowest; None is 0
covariates = None  # type: list[str]|None columns that help predict the next change, or weekday, month
categorical = None  # type: list[str]|None covariates whose numbers are codes for categories
memory = "auto"  # type: int|str how many past periods help predict the next change
omega = "auto"  # type: float|str roughness of the stock within a period; 1 is Brownian
forecast_periods = 6  # periods to forecast, if there are no covariates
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
from scipy import stats

from queuelib import fit_censored_demand
from queuelib.estimators.demand.checks import nears_floor
from queuelib.papers.arguments import as_scalar
from queuelib.reading import choose, columns
from queuelib.reading import periods as series
from queuelib.study import Study
from queuelib.summary import Summary

study = Study("your_data/censored_demand", globals())
cautions = your_data.speak_plainly()

# %% [markdown]
# ## What was read
#
# Rows are sorted by time. A period with no row or no level is missing, and the fit bridges it.
# But if a daily file never has a row for Sunday, say, the business is taken to be shut then.

# %%
table = your_data.open_data(globals(), "jolts.csv")
if data is None:
    stock, floor = stock or "openings", "lowest" if floor is None else floor
time = choose.order(table, time)
stock = choose.numbers(table, stock, "stock", [time, *(covariates or [])])

if floor == "lowest":
    empty = columns.numbers(table, stock).min()
else:
    empty = as_scalar(floor or 0, "floor, unless it is 'lowest',")
read = columns.numbers(table, stock, at_least=empty)
steps = int(as_scalar(forecast_periods, "forecast_periods", at_least=0, at_most=1000))

# %%
periods = series.periods_of_rows(table, time, read).working_days()
levels = periods.place(read)
seen = np.flatnonzero(levels.notna())
if len(seen) > 2 and np.median(np.diff(seen)) > 1:
    raise ValueError(
        f"{table.place(stock)}: most levels are more than one {periods.name} apart; "
        'give a level for most periods, or set time to "" to take the rows as consecutive'
    )

# %%
drivers = periods.covariates(covariates or [], "covariates", categorical or [], seen)
facts = {
    "File": table.file,
    "Levels": f"{len(seen):,} in '{stock}', from {read.min():g} to {read.max():g}",
    "Floor": f"{empty:g}, reached in {(read == empty).sum():,} of them",
    "Order": f"by '{time}'" if time else "the file's own; set time to sort by a column",
    "Periods": f"{len(levels):,}, {your_data.span(levels.index)}",
    "Length of a period": periods.name,
    "Missing periods": len(levels) - len(seen),
    "Covariates": your_data.described(drivers),
}
Summary("", facts, levels.head().to_frame())

# %% [markdown]
# ## The estimate
#
# Unmet demand is in the units of the stock. Of the model's parameters, `rho` is the mean of supply
# less demand in a period, `theta` sets its variance, and `tau` is positive if a rise tends to be
# followed by a fall. `omega` is how much the stock swings between two readings. If a caution
# here names a row, it counts periods in time order, from 0.

# %%
fit = fit_censored_demand(
    (levels.iloc[seen] - empty).set_axis(seen),
    None if drivers is None else drivers.set_axis(seen),
    memory=memory,
    omega=omega,
    method="ml",
    rng=study.rng("fit"),
)
limits = ["estimate", "lower", "upper"]
total = fit.total_demand.set_axis(limits)
rows = {"total unmet demand": total, f"mean per {periods.name}": total / (len(levels) - 1)}
parameters = pd.concat([fit.params.rename("estimate"), fit.conf_int()], axis="columns")
estimates = pd.concat([pd.DataFrame(rows).T, parameters]).rename_axis("quantity")
study.table(estimates, "estimates")

# %% [markdown]
# Each row of the next table has the demand that went unmet since the row before.

# %%
unmet = fit.demand.set_axis(levels.index[seen]).set_axis(limits, axis="columns")
by_period = unmet.add_prefix("unmet demand ").round(6)
by_period.insert(0, "stock", levels.iloc[seen])
study.table(by_period, "periods")

# %%
forecast = None
if steps and drivers is None:
    forecast = (fit.forecast(steps) + empty).set_axis(periods.ahead(steps))
None if forecast is None else study.table(forecast.add_prefix("stock "), "forecast")

# %%
figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5.4))
top.plot(your_data.drawable(levels), color="0.2", label="stock")
top.axhline(empty, color="C3", linestyle="--", label="floor")
if forecast is not None:
    your_data.draw_band(top, forecast, "forecast, with 95% interval", "C0")
top.set(title="The stock", ylabel=your_data.short(stock))
figure.legend(loc="outside upper right", ncols=3)
your_data.draw_band(bottom, unmet, "estimate", "C1")
bottom.set(title="Unmet demand, with 95% intervals")
your_data.label_time(bottom, levels.index)
bottom.set(ylabel=f"{your_data.short(stock)}\nper {periods.name}")
study.figure(figure, "censored_demand", "Demand goes unmet when the stock is near its floor.")

# %% [markdown]
# ## Do the assumptions look met?
#
# If the model holds, each period's surprise, put on the normal scale, is an independent standard
# normal draw. The stock must also come near its floor, or there is nothing to estimate.
# If a weekly or yearly cycle is left over, set `covariates` to `weekday` or `month`.

# %%
surprise = fit.resid.to_numpy() - fit.resid.mean()
n = len(surprise)
lags = np.arange(1, min(13, n // 3 + 1))
echo = np.array([surprise[lag:] @ surprise[:-lag] for lag in lags]) / (surprise @ surprise)
ljung_box = stats.chi2.sf(n * (n + 2) * np.sum(echo**2 / (n - lags)), len(lags))
early, late = np.array_split(surprise, 2)
near = nears_floor((levels - empty).to_numpy(), max(fit.params["omega"], 1))
closest = (read.min() - empty) / levels.dropna().diff().std()

# %%
judged = {
    "the stock comes near its floor": (near, f"its lowest is {closest:.1f} typical changes above"),
    "no cycle or echo is left over": your_data.by_test(
        ljung_box, f"largest autocorrelation {abs(echo).max():.2f}, at lag {abs(echo).argmax() + 1}"
    ),
    "changes are Gaussian": your_data.by_test(
        stats.jarque_bera(surprise).pvalue,
        f"skewness {stats.skew(surprise):.2f}, excess kurtosis {stats.kurtosis(surprise):.2f}",
    ),
    "changes keep one size over time": your_data.by_test(
        stats.levene(early, late).pvalue, f"second half over first: {late.std() / early.std():.2f}"
    ),
}
checks = your_data.checklist(judged)
study.table(checks, "assumptions")

# %% [markdown]
# ## What to conclude

# %%
worst = unmet["estimate"].argmax()
first, last, when = map(your_data.stamp, unmet.index[[0, -1, worst]])
findings = [
    f"From {first} to {last}, unmet demand came to {your_data.interval(total)}, in the units of "
    f"'{stock}', if the stock is empty at {empty:g}.",
    f"Most was lost in the period up to {when}: {your_data.interval(by_period.iloc[worst, 1:])}.",
    f"Supply less demand averaged {your_data.interval(parameters.loc['rho'])} per {periods.name}. "
    f"The fit's memory, in such periods, is {fit.memory}.",
]
if len(seen) < len(levels):
    findings.append(
        f"The total includes periods with no level ({len(levels) - len(seen):,}). If the business "
        "was shut then, delete any such rows and set time to ''."
    )
study.finish()
your_data.reading(findings, checks, cautions)
