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
# # What a queue hides
#
# A map of the notebooks, and a two-minute tour of the four methods. What is easy to
# record about a queue is seldom what one wants to know. Five papers each recover one hidden thing
# from something visible. This project reruns them, judges each printed number, and goes on where
# they stop.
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
# truth. Every notebook runs alone: change its first code cell, then choose *Run All Cells*.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
days = 14  # days of flights to use, up to 31
residence_days = 10.0  # mean time that a larva stays in the lake
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import queuelib
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study, datasets

study = Study("start_here", globals())
warnings.showwarning = lambda message, *_: print(f"Warning: {message}.")  # without its file

# %% [markdown]
# ## Lost demand, from stock levels
#
# A stock $q$ moves by supply less demand, $z$, except that demand $l$ is lost while the shelf is
# empty:
#
# $$q_n = q_{n-1} + z_n + l_n .$$
#
# Only $q$ is recorded. How it behaves near zero shows how much was lost. Here we simulate a stock,
# so that we know the answer.

# %%
net_input = NetInput.single(rho=-0.1, theta=1.1, tau=0.1, memory=3)
shop = simulate_queue(net_input, 1000, start=1.0, rng=study.rng("shop"))
lost = queuelib.fit_censored_demand(shop.stock, rng=study.rng("fit"))
study.table(pd.Series({**lost.total_demand, "truth": shop.censored.sum()}, name="lost"), "demand")

# %% [markdown]
# ## The input curve, from a few surveys
#
# Nets in Lake Erie caught fish larvae on a few days of 1977. Given how long a larva stays, the
# catches tell when they hatched, and how many.

# %%
surveys = datasets.lake_erie()
hatching = queuelib.fit_arrivals(
    surveys.day,
    surveys.concentration,
    service=stats.expon(scale=residence_days),
    knots=[126, 141, 157, 163, 176, 189],
    standard_errors=surveys.standard_error,
)
hatching

# %% [markdown]
# ## Rates, from head-counts
#
# Count the planes in the air from LaGuardia every two minutes, and nothing else. How fast the count
# forgets its past gives the mean flight time, if flights are as likely to end at one moment as at
# another. They are not, and `trusted` says whether the counts give that away. Take-offs get a rate
# for each hour of the day.

# %%
opens, minute = pd.Timestamp("2013-10-01 04:00"), pd.Timedelta("1min")
clock = pd.date_range(opens, opens + pd.Timedelta(days=days), freq=2 * minute)
flights = datasets.flights().query("takeoff < @clock.max()")
takeoffs, landings = np.sort(flights.takeoff), np.sort(flights.landing)
aloft = np.searchsorted(takeoffs, clock, "right") - np.searchsorted(landings, clock, "right")

hour = pd.DataFrame({"hour": pd.Categorical(clock[:-1].hour)})
rates = queuelib.fit_rates_from_counts(aloft, hour)
air_time = (flights.landing - flights.takeoff) / minute
print(f"Mean flight: {2 / rates.service_rate.mean():.0f} minutes, in truth {air_time.mean():.0f}")
print(f"Trusted: {rates.trusted}")

# %% [markdown]
# ## Time spent, from unpaired entries and exits
#
# Sorting the take-offs and the landings has destroyed their pairing. Yet each bunch of take-offs
# returns as a blurred bunch of landings, and the blur is the distribution of flight times.

# %%
stays = queuelib.fit_sojourn(takeoffs, landings)
minutes = np.arange(0, 301)
estimate, truth = stays.cdf(minutes * minute), stats.ecdf(air_time).cdf.evaluate(minutes)
print(f"Largest error of the distribution function: {np.abs(estimate - truth).max():.2f}")

# %% tags=["hide-input"]
fig, ax = plt.subplots()
ax.plot(minutes, truth, "k", label="truth, from the paired times")
ax.plot(minutes, estimate, label="estimate, from the unpaired times")
ax.set(title="Flight times from LaGuardia", xlabel="minutes", ylabel="share of flights landed")
ax.legend()
study.figure(fig, "flight_times", "The distribution of flight time, with and without the pairing.")
study.finish()

# %% [markdown]
# ## What to conclude
#
# One call recovers each hidden quantity, and says when the data speak against its model, as real
# data usually do in some way. To see whether the papers come out as printed, open any notebook in
# the table's third column: each shows published beside reproduced. To use your own file, start
# from the last column.
