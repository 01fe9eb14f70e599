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
# # Does the jobs model forecast?
#
# Goes beyond section 7 of Fendick (2013) by testing its model of US job openings out of sample. The
# paper picks the memory $M$ and the boundary $\omega$ on the same 151 months that it scores. What
# does the likelihood say of those choices? And does the fit survive on months that the model has
# not seen, against three standard forecasts?
#
# It takes about 15 seconds; for a quicker run, set `first_year = 2012`, `refit_months = 120` and
# `steps = 50`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
first_year: int = 2008  # forecasts begin in July of this year, 2005 to 2012
refit_months: int = 12  # months between refits of every model
steps: int = 500  # steps of the DM algorithm
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from queuelib import fit_censored_demand
from queuelib.arguments import as_scalar
from queuelib.papers.fendick_2013.dm import run_dm
from queuelib.papers.fendick_2013.jobs import JobQueue, exponential_trend
from queuelib.study import Study, datasets
from queuelib.toolkit.estimators.demand.fit import dm_model
from queuelib.toolkit.estimators.demand.likelihood import estimate
from queuelib.toolkit.estimators.demand.prediction import expected_stock, one_step_law

study = Study("beyond/jobs_forecast", globals())
as_scalar(first_year, "first_year", at_least=2005, at_most=2012)
as_scalar(refit_months, "refit_months", at_least=1)
warnings.simplefilter("ignore", UserWarning)  # whether a fit converged is shown in its table

# %% [markdown]
# ## The series
#
# The stock is the paper's *fillable openings*: openings less those too new to have been filled,
# $q'_n = p_n - (\alpha_0 + \beta_0 n)\,h_n$, with $h_n$ the hires (see
# `fendick_2013/job_openings`). We fit that line to the paper's months, up to June 2013, and extend
# it, so that every method forecasts one fixed series. Each series is divided by an exponential
# trend fitted only to the months that a model may see.
#
# The queue gets one of three sets of covariates: none; the paper's separations and hires, which
# enter two months late; or the month of the year.

# %%
data, paper_months = datasets.jolts(), 151
months, position = data.index, np.arange(len(data))


def extend(line):
    """Carry a straight line on to the end of the data."""
    return np.polyval(np.polyfit(position[: len(line)], line, 1), position)


floor = extend(JobQueue.from_data(data[:paper_months]).floor)
fillable = (data["openings"] - floor * data["hires"]).round(6)  # exactly 0 where the line touches
assert fillable.min() == 0


# %%
def trend(series, seen):
    """Return the exponential trend of the first `seen` months, carried on to the end."""
    return np.exp(extend(np.log(exponential_trend(series.to_numpy(float)[:seen]))))


def covariates(kind, seen):
    """Return the covariates of that kind, centred on the first `seen` months."""
    flows = data[["separations", "hires"]].apply(lambda flow: flow / trend(flow, seen) - 1)
    seasons = pd.get_dummies(months.month, drop_first=True, dtype=float).set_axis(months)
    table = {"none": flows[[]], "flows": flows.shift(fill_value=0), "months": seasons}[kind]
    return (table - table[:seen].mean()).to_numpy(float)


kinds = ["none", "flows", "months"]
stock = (fillable / trend(fillable, paper_months)).to_numpy()[:paper_months]
known = {kind: covariates(kind, paper_months)[:paper_months] for kind in kinds}

# %% [markdown]
# ## What the likelihood says of $M$ and $\omega$
#
# By $R^2$, the paper chooses $M = 1$ without covariates and $M = 11$ with the flows. By the spread
# of simulated queues it chooses $\omega = 1.1$.

# %%
memories, omegas = range(1, 14), [1, 1.1, 1.5, 2, 3, 4, 6]
paper_choice = {"none": 1, "flows": 11}
by_memory = pd.DataFrame(
    {kind: {m: estimate(stock, known[kind], m, 1.0).llf for m in memories} for kind in paper_choice}
)
by_omega = pd.DataFrame(
    {
        kind: {omega: estimate(stock, known[kind], memory, float(omega)).llf for omega in omegas}
        for kind, memory in paper_choice.items()
    }
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the likelihood against M and ω.
fig, (left, right) = plt.subplots(1, 2, sharey=True)
left.plot(by_memory, "o-", label=["no covariates", "separations and hires"])
right.plot(by_omega, "o-")
left.set(title="At omega = 1", xlabel="memory M (months)", ylabel="log-likelihood")
left.set_xticks(memories)
right.set(title="At the paper's memories, 1 and 11", xlabel="omega")
left.legend()
study.figure(fig, "jobs_likelihood", "The likelihood of the paper's 151 months, by M and by omega.")

# %% [markdown]
# A fall in the log-likelihood of less than 1.9 leaves a value of $\omega$ inside its 95% interval.

# %%
falls = (by_omega.max() - by_omega).T.rename_axis(index="covariates", columns="omega")
assert falls[1].max() == 0
assert falls[3].max() < 1.9
study.table(falls.round(1), "jobs_omega")

# %% [markdown]
# Left to itself, the fit chooses:


# %%
def automatic(kind):
    """Return the settings that the fit chooses by itself."""
    fit = fit_censored_demand(stock, known[kind], rng=study.rng(kind))
    chosen = {"memory": fit.memory, "omega": fit.params["omega"]}
    return chosen | {"log-likelihood": fit.llf, "converged": fit.converged}


choices = pd.DataFrame([automatic(kind) for kind in kinds], pd.Index(kinds, name="covariates"))
assert choices["memory"][list(paper_choice)].to_dict() == paper_choice
assert choices["log-likelihood"].idxmax() == "months"
study.table(choices, "jobs_choices")

# %% [markdown]
# ## One month ahead
#
# Every model is fitted to the months so far, then forecasts each next month from the data before
# it, and is refitted at intervals. Maximum likelihood (ML) chooses its $M$ and $\omega$ afresh each
# time. The paper's DM algorithm keeps $M = 11$, which was chosen knowing the months to June 2013.
# The rivals are last month's value ("naive"), the value a year ago ("seasonal naive"), and the
# usual seasonal model, SARIMA$(0,1,1)(0,1,1)_{12}$.


# %%
def queue_forecasts(kind, seen, method):
    """Forecast each month from the one before, with a fit to the first `seen`."""
    scale, flows = trend(fillable, seen), covariates(kind, seen)
    levels = fillable.to_numpy() / scale
    if method == "DM":
        rng = study.rng(f"DM {seen}")
        model = dm_model(run_dm(levels[:seen], flows[1:seen], memory=11, steps=steps, rng=rng), 1.0)
    else:
        model = estimate(levels[:seen], flows[:seen], None, None).model
    return np.r_[np.nan, expected_stock(*one_step_law(model, levels, flows))] * scale


def sarima_forecasts(seen):
    """Do the same with a seasonal ARIMA model."""
    form = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "concentrate_scale": True}
    fitted = SARIMAX(fillable[:seen], simple_differencing=True, **form).fit(disp=False)
    return SARIMAX(fillable, **form).filter(fitted.params, cov_type="none").fittedvalues


# %%
def forecasts(seen):
    """Return every model's forecasts, after fitting the first `seen` months."""
    queues = {f"ML, {kind}": queue_forecasts(kind, seen, "ML") for kind in kinds}
    rivals = {"naive": fillable.shift(1), "seasonal naive": fillable.shift(12)}
    rivals["SARIMA"] = sarima_forecasts(seen)
    return pd.DataFrame({"DM, flows": queue_forecasts("flows", seen, "DM")} | queues | rivals)


origins = range(months.get_loc(f"{first_year}-07-01"), len(months), refit_months)
unseen = pd.concat([forecasts(seen)[seen : seen + refit_months] for seen in origins])
stretches = {
    "in sample": forecasts(paper_months)[13:paper_months],
    "unseen, to June 2013": unseen[:"2013-06"],
    "unseen, from July 2013": unseen["2013-07":],
}
errors = {name: table.sub(fillable[table.index], axis=0) for name, table in stretches.items()}

# %% [markdown]
# The paper's $R^2$ on each stretch. The first is the paper's months, less the 13 that the seasonal
# forecasts need to start.

# %%
explained = {name: 1 - (e**2).mean() / fillable[e.index].var(ddof=0) for name, e in errors.items()}
study.table(pd.DataFrame(explained), "jobs_r_squared", digits=2)

# %% [markdown]
# $R^2$ also reflects how much the series varies within a stretch, so errors compare better. The
# last column is the gain over SARIMA in squared error, in standard errors: beyond $\pm 2$ is
# unlikely to be chance.

# %%
rmse = pd.DataFrame({name: np.sqrt((error**2).mean()) for name, error in errors.items()})
squared = unseen.sub(fillable[unseen.index], axis=0) ** 2
gain = squared.drop(columns="SARIMA").rsub(squared["SARIMA"], axis=0)
lead = (gain.mean() / gain.sem()).round(1)
study.table(rmse.round().assign(**{"lead over SARIMA": lead}), "jobs_errors")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Check the conclusions against the tables.
if refit_months == 12 and steps >= 500:  # the conclusions below rest on these orderings
    later = rmse["unseen, from July 2013"]
    assert later["naive"] < later[["DM, flows", "ML, flows"]].min()
    assert list(later.nsmallest(2).index) == ["SARIMA", "ML, months"]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the forecasts and their errors.
fig, (top, bottom) = plt.subplots(2, figsize=(8, 5.6))
top.plot(fillable, color="0.3", lw=1, label="observed")
top.plot(unseen["DM, flows"], lw=1, label="forecast by the paper's model")
top.axvline(months[paper_months], color="0.5", ls=":", label="end of the paper's data")
top.set(title="Fillable openings, one month ahead", xlabel="month", ylabel="thousands")
top.legend()
rmse.plot.bar(ax=bottom, rot=0, width=0.8, xlabel="forecast", ylabel="thousands")
bottom.set(title="Root mean square error", ylim=(0, 1.25 * rmse.max(axis=None)))
bottom.legend(loc="upper left", ncols=3)
study.figure(fig, "jobs_forecasts", "Forecasts of months that each model had not seen.")

# %% [markdown]
# ## What to conclude
#
# - The likelihood picks the paper's memories, 1 without covariates and 11 with the flows. It
#   favours a sharp boundary, but the floor is met too seldom to rule out $\omega = 3$.
# - The in-sample $R^2$ of the paper's model does not survive. On the months after June 2013, as
#   openings climb past anything it has seen, the model with the flows does worse than repeating
#   last month's value, whether fitted by DM or by likelihood.
# - What the flows add in sample may be mostly the seasons. The month of the year, given directly,
#   has the higher likelihood and gives the queue's best forecasts.
# - On unseen months SARIMA forecasts better than every queue model. Use the queue for what SARIMA
#   cannot give, an estimate of lost demand, and do not read a high in-sample $R^2$ as evidence for
#   that estimate.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the results.
study.finish()
