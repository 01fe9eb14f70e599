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
# # A tour of the four methods
#
# What is easy to record about a queue is seldom what one wants to know. A shop records its stock,
# but not the customers who found the shelf empty. A ward counts its beds, but wants to know how
# long patients stay. Five papers each recover a hidden thing of this kind from a visible one.
#
# Below, each method gets one call and one picture, on a case where we know the truth. The tour
# takes about 15 seconds. To change something, edit the cell below and choose *Run All Cells*. A map
# of all the other notebooks is at the end.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
days: int = 14  # days of flights to use, up to 31
residence_days: float = 10.0  # mean time that a fish stays in the stream
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import queuelib
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.papers.prieger.simulation import simulate
from queuelib.study import Study, datasets


def limits():
    yield "days", days >= 1, "1 or more"
    yield "residence_days", residence_days > 0, "more than 0"


study = Study("start_here", globals(), limits)
BAND = {"alpha": 0.25, "linewidth": 0, "label": "95% interval"}

# %% [markdown]
# ## Lost demand, from stock levels
#
# A stock rises with supply and falls with demand, except that demand is lost while the shelf is
# empty. Only the stock is recorded. But how it moves when it is high shows how hard it must be
# pressing on the floor when it is low (Fendick's model, fitted our way).
#
# We simulate a shop, and give the fit its stock alone. (`omega=1` tells it that sales are lost
# only at an empty shelf.) Each time the stock runs low, the estimated loss steps up with the true
# one.

# %%
net_input = NetInput.single(rho=-0.1, theta=1.1, tau=0.1, memory=3)
shop = simulate_queue(net_input, 1000, start=1.0, rng=study.rng("shop"))

lost = queuelib.fit_censored_demand(shop.stock, omega=1, rng=study.rng("fit"))

study.table(pd.Series({**lost.total_demand, "truth": shop.censored.sum()}, name="lost"), "demand")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the stock, and the loss so far.
fig, (top, bottom) = plt.subplots(2, figsize=(8, 4.6), sharex=True)
top.plot(shop.stock, color="0.4", linewidth=0.8)
top.set(title="Seen: the stock", ylabel="units")
bottom.plot(shop.censored.cumsum(), "k--", label="truth")
bottom.plot(lost.demand["mean"].cumsum(), label="estimate")
_, lower, upper = lost.total_demand
bottom.vlines(len(shop.stock), lower, upper, linewidth=4, label="95% interval of the total")
bottom.set(title="Hidden: the demand lost so far", xlabel="period", ylabel="units")
bottom.legend(loc="upper left")
study.figure(fig, "lost_demand", "Lost demand, estimated from the stock alone.")

# %% [markdown]
# ## Arrivals and stays, from head-counts
#
# A ward counts its patients every night. The level of the count is the arrival rate times the mean
# stay, and how fast the count forgets its past tells the two apart (Prieger).
#
# Our simulated ward admits 6 patients on a weekday and 3 at the weekend, and they stay 5 days on
# average. The fit sees two years of counts, and knows which days are weekends.

# %%
weekend = pd.DataFrame({"weekend": np.arange(730) % 7 >= 5}, dtype=float)
admissions = np.where(weekend["weekend"], 3.0, 6.0)
census = simulate(admissions, np.full(730, 1 / 5), start=26, rng=study.rng("ward")).counts

rates = queuelib.fit_rates_from_counts(census, weekend)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the counts, and the estimates beside the truth.
weekday, saturday = rates.intervals().iloc[[0, 5]].to_dict("records")
found = {
    "admissions on\na weekday": (6, weekday, "arrival_rate", "arrival"),
    "admissions on\na weekend day": (3, saturday, "arrival_rate", "arrival"),
    "mean stay\n(days)": (5, weekday, "mean_stay", "stay"),
}
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
left.plot(census[:120], color="0.4", linewidth=1)
left.set(title="Seen: the nightly count (first 120 days)", xlabel="day", ylabel="patients", ylim=0)
for place, (true, row, column, short) in enumerate(found.values()):
    interval = right.vlines(place, row[f"{short}_lower"], row[f"{short}_upper"], linewidth=2)
    (point,) = right.plot(place, row[column], "C0o")
    line = right.hlines(true, place - 0.3, place + 0.3, "k", "--")
right.set(title="Hidden: the rates", xticks=range(3), xticklabels=list(found), ylim=0)
right.legend([line, point, interval], ["truth", "estimate", "95% interval"], loc="lower left")
caption = f"From the counts alone, the mean stay is put at {weekday['mean_stay']:.1f} days."
study.figure(fig, "ward_rates", caption)

# %% [markdown]
# ## How many came, from a few surveys
#
# Salmon enter a stream over some weeks, and each stays for a while. A survey counts those present,
# so it sees some fish twice and others never. If the mean stay is known, the surveys tell how many
# came, and when (Patterson's idea, with our smooth curve).
#
# We simulate a run of fish that peaks on day 30, and survey it every five days.

# %%
season, visits = np.arange(81.0), np.arange(5.0, 81, 5)
true_rate = 3000 * np.diff(stats.norm(30, 9).cdf(season))  # fish a day
stay = stats.gamma(4, scale=residence_days / 4)
present = simulate_counts(visits, season, true_rate, stay, rng=study.rng("stream"))

run = queuelib.fit_arrivals(visits, present, service=stay, method="smooth")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the surveys, and the arrivals beside the truth.
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), sharex=True)
left.plot(visits, present, "o", color="0.4")
left.set(title="Seen: the surveys", xlabel="day", ylabel="fish present", xlim=(0, 82))
middles, band = (run.knots[1:] + run.knots[:-1]) / 2, run.conf_int()
right.plot(season[1:] - 0.5, true_rate, "k--", label="truth")
right.plot(middles, run.params, label="estimate")
right.fill_between(middles, band["lower"], band["upper"], **BAND)
right.set(title="Hidden: the arrivals", xlabel="day", ylabel="fish a day")
right.legend()
caption = f"About {true_rate.sum():,.0f} fish came, and the surveys put it at {run.total:,.0f}."
study.figure(fig, "stream_arrivals", caption)

# %% [markdown]
# ## Time spent, from entries and exits that cannot be paired
#
# A gate logs when someone enters and when someone leaves, but not who. Yet each chance bunch of
# entries returns as a blurred bunch of exits, and the blur is the distribution of the time spent
# (our method, for Nelgabatz's problem).
#
# These data are real: flights from LaGuardia in October 2013. We sort the take-offs and the
# landings separately, which destroys their pairing, and ask how long the flights took.

# %%
flights = datasets.flights()
flights = flights[flights.takeoff < pd.Timestamp("2013-10-01 04:00") + pd.Timedelta(days=days)]

stays = queuelib.fit_sojourn(np.sort(flights.takeoff), np.sort(flights.landing))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one morning's record, and the flight times beside the truth.
minute, minutes = pd.Timedelta("1min"), np.arange(0, 301)
truth = stats.ecdf((flights.landing - flights.takeoff) / minute).cdf.evaluate(minutes)
estimate = stays.cdf(minutes * minute)
hours = (flights[["landing", "takeoff"]] - pd.Timestamp("2013-10-01")) / (60 * minute)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2))
left.eventplot(hours.to_numpy().T, colors="0.4", linewidths=0.7, linelengths=0.6)
left.set(title="Seen: unpaired times (the first morning)", xlabel="hour", xlim=(5, 11))
left.set_yticks([0, 1], ["landings", "take-offs"])
right.plot(minutes, truth, "k--", label="truth")
right.plot(minutes, estimate, label="estimate")
right.set(title="Hidden: the flight times", xlabel="minutes", ylabel="share landed")
right.legend()
caption = f"Without the pairing, the curve is off by at most {np.abs(estimate - truth).max():.2f}."
study.figure(fig, "flight_times", caption)

# %% [markdown]
# ## What to conclude
#
# One call recovers each hidden quantity. These cases suit the methods, and real data often do not.
# So every fit also checks its own assumptions, and `trusted` is false when the data cannot give the
# answer.

# %%
study.finish()
fits = {"lost demand": lost, "rates": rates, "arrivals": run, "time spent": stays}
print("Trusted:", ", ".join(name for name, fit in fits.items() if fit.trusted))

# %% [markdown]
# ## Where to go next
#
# To see whether a paper comes out as printed, open a notebook in the third column. The fourth has
# our own, better methods. To use your own file, start from the last.
#
# | you see | you want | the paper, replicated | beyond it | on your file |
# | --- | --- | --- | --- | --- |
# | a stock's level now | its law later | Fendick (2011): [processes](fendick_2011/processes.ipynb), [the queue](fendick_2011/transient_queue.ipynb) | | |
# | stock levels | lost demand | Fendick (2013): [simulation](fendick_2013/simulation.ipynb), [net input](fendick_2013/net_input_estimation.ipynb), [DM](fendick_2013/dm_algorithm.ipynb), [boundaries](fendick_2013/graduated_boundaries.ipynb), [jobs](fendick_2013/job_openings.ipynb) | [likelihood](beyond/censored_demand.ipynb), [forecasts](beyond/jobs_forecast.ipynb) | [censored_demand](your_data/censored_demand.ipynb) |
# | head-counts | arrival and service rates | Prieger: [likelihoods](prieger/likelihoods.ipynb), [Monte Carlo](prieger/monte_carlo.ipynb) | [gaps and checks](beyond/rates.ipynb) | [rates](your_data/rates.ipynb) |
# | a few surveys | the input curve | Patterson: [convergence](patterson/convergence.ipynb), [Lake Erie](patterson/lake_erie.ipynb) | [intervals](beyond/input_curve.ipynb) | [arrivals](your_data/arrivals.ipynb) |
# | unpaired entries and exits | time spent | Nelgabatz: [fixed r](nelgabatz/fixed_r.ipynb), [cutoffs](nelgabatz/cutoffs.ipynb) | [spectral](beyond/sojourn.ipynb) | [sojourn](your_data/sojourn.ipynb) |
#
# [The test on real flights](beyond/flights.ipynb) holds the last three methods against a known
# truth, where their assumptions fail.
