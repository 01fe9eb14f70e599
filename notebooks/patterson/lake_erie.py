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
# # Larval production in Lake Erie
#
# In 1977, nets measured the concentration of gizzard shad larvae in western Lake Erie. Nobody saw
# them hatch. How many hatched, and when?
#
# **The paper:** Richard L. Patterson (School of Natural Resources, University of Michigan),
# *Regression Estimates of Inputs to an M(t)/G/∞ Service System*. Our copy gives no year, journal or
# address.
#
# This notebook reproduces its case study: Tables 2-4 and the findings in the text. It takes about 5
# seconds; for a quicker run, set `repeats = 40`. To change something, edit the cell below and
# choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
knots: list[float] = [126, 141, 157, 163, 176, 187, 189]  # days between which a rate is constant
short_stay: float = 10.0  # mean residence time of runs 1-3, in days
long_stay: float = 50.0  # mean residence time of runs 4-6, in days
decimals: int = 2  # decimals kept in the design matrix that is scored against Table 4
repeats: int = 400  # simulated surveys behind the check of bias and spread
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy.optimize import linprog

from queuelib.papers.patterson.design import design_matrix, exponential
from queuelib.papers.patterson.least_absolute import (
    goal_programme,
    is_degenerate,
    met_exactly,
    optimal_ranges,
)
from queuelib.papers.patterson.least_squares import least_squares, regress
from queuelib.study import Study, datasets


def limits():
    yield "knots", len(knots) >= 2 and all(np.diff(knots) > 0), "two or more days, rising"
    yield "knots", knots[0] < 186 and knots[-1] > 130, "a first day before 186 and a last after 130"
    later = np.sum(datasets.lake_erie().day > knots[0])
    yield "knots", len(knots) <= later, f"at most {later} days, one for each later measurement"
    yield "short_stay", short_stay > 0, "more than 0"
    yield "long_stay", long_stay > 0, "more than 0"
    yield "decimals", 0 <= decimals <= 15, "0 to 15"
    yield "repeats", repeats >= 2, "2 or more"


study = Study("patterson/lake_erie", globals(), limits)

# %% [markdown]
# ## Table 2: the measurements
#
# Concentrations are larvae per 100 m³, and days count from 1 January. The larvae appear in late
# May, peak in mid-June and are gone by July. We fit the rows after the first of the `knots`: at the
# paper's setting, as many as it says it used.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Load and show the measurements.
survey = datasets.lake_erie().set_index("day")
used = survey[survey.index > knots[0]]
days, seen = used.index.to_numpy(float), used.concentration.to_numpy()
study.table(survey, "table_02", digits=5)

# %% [markdown]
# ## The model
#
# Cut the season into intervals, at the days $t_0, t_1, \dots$ (the *knots*). Let larvae hatch at
# the rate $\lambda_j$ in interval $j$, and let each stay for an exponential time with mean $m$. The
# concentration $n_i$ measured on day $d_i$ is then
#
# $$n_i = \sum_j \lambda_j\,x_{ij} + \text{error}, \qquad
#   x_{ij} = \int_{\min(d_i,\,t_{j-1})}^{\min(d_i,\,t_j)} e^{-(d_i - s)/m}\,ds.$$
#
# Here $x_{ij}$ is how many are left on that day of those who hatched in interval $j$ at rate 1. The
# matrix of them, the *design*, is known, so finding the rates is a linear regression.

# %% [markdown]
# ## The method
#
# A *residual* is a measurement less its fitted value. The paper fits the rates by two criteria:
# the least sum of squared residuals (L2), and the least sum of absolute residuals (L1).
#
# The second is a linear programme, the *goal programme* of eq. 10. Give each measurement an excess
# $u_i \ge 0$ and a shortfall $v_i \ge 0$, require $\sum_j \lambda_j x_{ij} - u_i + v_i = n_i$, and
# minimise $\sum_i (u_i + v_i)$. Holding the rates at zero or more then costs nothing extra.

# %%
intervals = len(knots) - 1
since_knot = np.maximum(days[:, None] - knots, 0)
left = short_stay * np.exp(-since_knot / short_stay)
x = left[:, 1:] - left[:, :-1]  # the integral: a row a day, a column an interval

each_day = np.eye(len(days))
costs = np.r_[np.zeros(intervals), np.ones(2 * len(days))]  # of the rates, then of u and v
solution = linprog(costs, A_eq=np.c_[x, -each_day, each_day], b_eq=seen, bounds=(0, None))
print("Hatching rates, in larvae per 100 m³ a day:", solution.x[:intervals].round(2) + 0)


# %% [markdown]
# The library does the same, and we use it from here on.


# %%
def design(stay, on=days):
    """Return the design for a mean stay: a row for each day in `on`, a column an interval."""
    return design_matrix(on, np.array(knots, float), exponential(stay))


def solve(matrix, method, nonnegative):
    """Return the rates by L1 or L2. Under L1, the first `nonnegative` may not be negative."""
    if method == "l2":
        return least_squares(matrix, seen)
    return goal_programme(matrix, seen, nonnegative)


library_rates = solve(design(short_stay), "l1", nonnegative=intervals)
assert np.isclose(np.abs(seen - x @ library_rates).sum(), solution.fun)

# %% [markdown]
# ## Table 3: the six runs
#
# The paper tries two mean stays (its *residence times*), and fits each in three ways, which makes
# six *runs*. `nonnegative` says how many of the rates, counting from the first, are held at zero or
# more.

# %%
criteria = [("l1", intervals), ("l1", min(3, intervals)), ("l2", 0)]
runs = pd.DataFrame(
    [(stay, *criterion) for stay in (short_stay, long_stay) for criterion in criteria],
    pd.RangeIndex(1, 7, name="run"),
    ["stay", "method", "nonnegative"],
)
study.table(runs, "table_03")

# %% [markdown]
# ## Table 4: the hatching rates
#
# Here are the rates of each run, in larvae per 100 m³ a day. At the paper's setting, nearly all
# hatching falls between days 141 and 163. Where rates may be negative some are, which no lake can
# do: the fit is using them to remove larvae faster than its mean stay allows.

# %%
labels = {
    "index": [f"Run {run}" for run in runs.index],
    "columns": [f"days {first:g}-{last:g}" for first, last in pairwise(knots)],
}
exact = np.array([solve(design(stay), *criterion) for stay, *criterion in runs.to_numpy()])
residuals = {run: seen - design(stay) @ exact[run - 1] for run, stay in runs.stay.items()}
determined = all(np.linalg.cond(design(stay)) < 1e7 for stay in (short_stay, long_stay))
if not determined:
    print("The measurements cannot tell some of these rates apart, so others would fit as well.")
    print("Choose knots that leave a measurement in each interval.")
study.table(pd.DataFrame(exact, **labels).round(2), "rates_exact_design", digits=5)

# %% [markdown]
# The figure shows the fitted curves. Run 1, the solid line on the left, is the one that the paper
# prefers. Run 4, on the right, cannot fall as fast as the measurements do.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the six fits and their residuals.
fig, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(8, 6), height_ratios=[3, 2])
fine = np.linspace(survey.index[0], survey.index[-1], 400)
for (top, bottom), stay, three in zip(axes.T, runs.stay[::3], [(1, 2, 3), (4, 5, 6)], strict=True):
    top.errorbar(survey.index, *survey.to_numpy().T, fmt="k.", lw=0.8, label="measured ± 1 s.e.")
    for run, style, marker in zip(three, ["-", "--", ":"], "ox+", strict=True):
        name = f"run {run}, {runs.method[run].upper()}"
        top.plot(fine, design(stay, on=fine) @ exact[run - 1], style, label=name)
        bottom.plot(days, residuals[run], marker, fillstyle="none")
    bottom.axhline(0, color="k", lw=0.8)
    top.set(title=f"Mean residence {stay:g} days")
    top.legend(loc="upper left")
    bottom.set(xlabel="day of 1977")
axes[0, 0].set(ylabel="larvae per 100 m³")
axes[1, 0].set(ylabel="residual (larvae per 100 m³)")
study.figure(fig, "lake_erie_fits", "The six fitted curves over the data, and their residuals.")


# %% [markdown]
# ### Printed beside ours
#
# The paper seems to have rounded its design to two decimals, so for this comparison we do too.
# Under each rate is the most that such rounding can move it. At the paper's setting runs 1-5 agree,
# but for one tiny rate, and run 6 does not.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with the printed table.
def rounded(digits):
    """Return the rates of the six runs, from a design rounded to `digits` decimals."""
    return np.array([solve(design(stay).round(digits), *rest) for stay, *rest in runs.to_numpy()])


def rounding_range(matrix, *criterion):
    """Return the least and the greatest rates that rounding the design can give."""
    error, rates = 0.5 * 10.0**-decimals, solve(matrix, *criterion)
    raises = np.zeros((intervals, *matrix.shape))
    for i, j in np.argwhere(matrix > 0):
        nudged = matrix.copy()
        nudged[i, j] += error
        raises[:, i, j] = np.sign(np.round(solve(nudged, *criterion) - rates, 9))
    lowest = [solve(matrix - error * raises[j], *criterion)[j] for j in range(intervals)]
    highest = [solve(matrix + error * raises[j], *criterion)[j] for j in range(intervals)]
    return lowest, highest


printed = study.printed("Table 4")
same_knots = list(printed.columns) == labels["columns"]
if same_knots:
    ranges = np.array([rounding_range(design(stay), *rest) for stay, *rest in runs.to_numpy()])
    display(study.score_table("Table 4", rounded(decimals), low=ranges[:, 0], high=ranges[:, 1]))
else:
    print("The paper prints rates only for its own knots. These are ours, with a rounded design.")
    display(study.table(pd.DataFrame(rounded(decimals), **labels).round(2), "table_04", digits=5))

# %% [markdown]
# ## What the L1 fit rests on
#
# An L1 fit passes through a few measurements and, for small changes, ignores the rest. Its positive
# rates solve the equations of just those days, so they move in proportion when one of those
# measurements does. Here is how far run 1's rates move for each unit of measurement.

# %%
short_design, run_1 = design(short_stay), exact[0]
met, positive = met_exactly(short_design, seen, run_1) & (seen > 0), run_1 > 0
names = pd.Index(labels["columns"])
slopes = pd.DataFrame(np.linalg.pinv(short_design[met][:, positive]).T, used.index[met])
slopes.columns = names[positive]
study.table(slopes.round(3) + 0, "sensitivity")

# %% [markdown]
# The paper calls the solution a piecewise constant function of the measurements. By the above it is
# piecewise linear. To see that, we sweep the measurement whose standard error moves the rates most,
# and refit.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Sweep one measurement, and draw the rates.
moved = (slopes.abs().sum(axis=1).reindex(used.index) * used.standard_error).fillna(0)
swept_day = moved.idxmax() if moved.any() else used.standard_error.idxmax()
measured, error = used.loc[swept_day]
values = measured + error * np.linspace(-3, 3, 61)
surveys = [np.where(days == swept_day, value, seen) for value in values]
swept = pd.DataFrame([goal_programme(short_design, each, intervals) for each in surveys], values)
largest_three = swept.set_axis(names, axis=1).iloc[:, np.sort(np.argsort(-swept.max())[:3])]
fig, ax = plt.subplots()
for name, rates in largest_three.items():
    ax.plot(rates, label=name)
ax.axvline(measured, color="k", ls=":", label="as measured")
ax.set(title=f"Run 1 as the measurement of day {swept_day} varies by 3 standard errors")
ax.set(xlabel="measurement (larvae per 100 m³)", ylabel="rate (larvae per 100 m³ a day)")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
caption = "The largest L1 rates follow a measurement along straight lines."
study.figure(fig, "lake_erie_sensitivity", caption)

# %% [markdown]
# ## A constant error
#
# The paper's equations 9 and 10 also allow a constant $\mu$, of either sign, for an error that all
# measurements share. Its case study does without one. The constant is one more column of the
# design, all ones. Here are runs 1 and 3 with it.

# %%
with_constant = np.c_[short_design, np.ones(len(days))]
fits_with_constant = {
    "run 1": goal_programme(with_constant, seen, nonnegative=intervals),
    "run 3": least_squares(with_constant, seen),
}
study.table(pd.DataFrame(fits_with_constant, [*names, "constant"]).T.round(2), "constant", digits=5)

# %% [markdown]
# ## What to conclude
#
# At the paper's setting:
#
# - The case study reproduces in substance: hatching is concentrated in days 141-163, and of the two
#   mean stays the shorter fits better once rates may not be negative.
# - Table 4 holds to within the rounding of its design, but for one wrong entry in the 50-day runs,
#   which we find below. That spoils run 6, and barely touches runs 4 and 5. Run 1, which the paper
#   prefers, is not affected.
# - The L1 rates are not unbiased: holding them at zero or more pushes the small ones up.
# - Run 1 rests on three measurements and comes with no interval. [Our own
#   fit](../beyond/input_curve.ipynb) gives one for total production, and shows how much hangs on
#   the mean stay.

# %% [markdown]
# ## Try this
#
# - Set `short_stay = 2`. Run 1 fits the measurements better than before, and its total hatching is
#   several times as large. The data do not choose the mean stay, and the answer hangs on it.
# - Set `knots = [126, 150, 165, 189]`. Three rates are enough to show the season: the middle one
#   dwarfs the other two.
# - Set `long_stay = 20`. Run 4 now fits far better than it did with 50 days, though still worse
#   than run 1.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Tables 2 and 3
#
# The text describes the measurements. Table 3 only lists settings. We can check that each printed
# row of rates belongs to its setting, and to none of the other five.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the data and the settings.
study.score("measurements", len(used))
study.score("shortest gap", np.diff(days).min())
study.score("longest gap", np.diff(days).max())
if same_knots:
    distances = np.linalg.norm(printed.to_numpy()[:, None] - exact, axis=2)
    nearest = runs.index[distances.argmin(axis=1)].tolist()
    study.score("settings", f"runs {nearest}", holds=nearest == runs.index.tolist())
study.show("measurements", "shortest gap", "longest gap", "settings")

# %% [markdown]
# ### Table 4
#
# With the exact design, the rates of runs 1-5 are close to the printed ones but miss most of their
# last digits. The paper does not say how many digits of the design went into its programs, so we
# tried rounding it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count the printed rates that each rounding gives.
if same_knots:
    tables = {f"to {10.0**-digits:g}": rounded(digits) for digits in (1, 2, 3)} | {"exact": exact}
    close = {name: (printed - ours).abs() <= 0.005 for name, ours in tables.items()}
    matched = pd.DataFrame({name: cells.sum(axis=1) for name, cells in close.items()})
    display(study.table(matched.rename_axis(columns="cells matched, of 6"), "cells_matched"))

# %% [markdown]
# Rounding to two decimals gives all six printed rates of run 1, so we infer that the paper worked
# to two. Each entry of its design can then be off by 0.005, and a difference that this can cause is
# no finding.
#
# So each printed rate is held against a *worst-case bound*. We nudge each entry in turn to see
# which way it moves that rate. Then we move all entries by 0.005 in the way that lowers it, and
# again in the way that raises it. The printed rates play no part in this.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw each printed rate within its bound.
if same_knots:
    study.plot_ranges("Table 4")

# %% [markdown]
# ### Why run 6 differs: one wrong entry
#
# This part is about the printed numbers, so it runs only at the paper's setting. The printed run 6
# is not the least-squares solution: its sum of squares is larger than ours.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare the sums of squares.
if study.judged:
    long_design, run_6 = design(long_stay), printed.loc["Run 6"].to_numpy()
    for name, rates in ("printed", run_6), ("ours", exact[5]):
        print(f"{name}: {np.sum((seen - long_design @ rates) ** 2):,.0f}")


# %% [markdown]
# Could one mistyped entry of the two-decimal design explain it? We try each entry in turn, at every
# value up to 100 in steps of 0.01, and keep the value whose least-squares rates come nearest to
# the printed ones. One free number must match six, so a chance fit is most unlikely.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try every value in every entry.
def best_change(matrix, i, j):
    """Return the value of entry (i, j) that best gives run 6, and its largest miss of a rate."""
    values = np.arange(1, 10_001) / 100
    others, rows = np.delete(matrix, i, axis=0), np.tile(matrix[i], (len(values), 1))
    rows[:, j] = values
    # The normal equations of least squares, for every value at once.
    gram = others.T @ others + rows[:, :, None] * rows[:, None, :]
    moment = others.T @ np.delete(seen, i) + rows * seen[i]
    rates = np.linalg.solve(gram, moment[..., None])[..., 0]
    misses = np.abs(rates - run_6).max(axis=1)
    return values[misses.argmin()], misses.min()


if study.judged:
    right = long_design.round(2)
    entries = np.ndindex(right.shape)
    found = [(days[i], j + 1, right[i, j], *best_change(right, i, j)) for i, j in entries]
    columns = ["day", "interval", "right entry", "best value", "largest miss"]
    search = pd.DataFrame(found, columns=columns).sort_values("largest miss", ignore_index=True)
    display(study.table(search.head(5).round(3), "single_entry_search", digits=4))

# %% [markdown]
# One entry stands out: changed, it gives all six rates to the printed digit. Its value is no
# accident. An entry is the difference of two terms, and the value found is the term that should
# have been subtracted.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Show where the value comes from.
if study.judged:
    day, interval, _, value, _ = search.iloc[0]
    row, column = np.flatnonzero(days == day).item(), int(interval) - 1
    terms = long_stay * np.exp(-np.maximum(day - np.array(knots), 0) / long_stay)
    earlier, later = terms[column : column + 2]
    print(f"Right entry: {later:.2f} - {earlier:.2f} = {later - earlier:.2f}. Found: {value:.2f}")
    assert value == round(earlier, 2)
    typed = right.copy()
    typed[row, column] = value

# %% [markdown]
# Runs 4 and 5 use the same design, and took no part in the search. The wrong entry gives them their
# printed first rate too, which rounding alone cannot.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Refit runs 4-6 with the wrong entry.
if study.judged:
    slip = pd.DataFrame([solve(typed, *criterion) for criterion in criteria], *printed[3:].axes)
    assert np.array_equal(slip.round(2).loc["Run 6"], run_6)
    assert np.array_equal(slip.round(2).iloc[:, 0], printed.iloc[3:, 0])
    assert not is_degenerate(typed, seen, slip.loc["Run 4"].to_numpy(), 6)
    both = pd.concat({"published": printed[3:], "with the wrong entry": slip.round(3)})
    display(study.table(both.swaplevel().sort_index(), "one_wrong_entry", digits=5))

# %% [markdown]
# ### Are the L1 solutions unique?
#
# A linear programme can have many optimal solutions. We find each rate's least and greatest value
# over all of them: if they are equal, the rates are unique. A solution is *primal degenerate* if
# more residuals and rates are zero than it takes to fix it, which makes the usual sensitivity
# analysis unreliable.
#
# For run 2 the paper reports other optimal solutions, but allows that they may all have the same
# rates. We find that the rates are unique, which agrees with that, so the remark is not scored. (A
# solver may write a rate of either sign as the difference of two positive variables. Raising both
# then gives another optimum with the same rates.)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Find each rate's range over the optimal solutions.
checks = {}
for run, stay, _, nonnegative in runs[runs.method == "l1"].itertuples():
    unique = determined and np.ptp(optimal_ranges(design(stay), seen, nonnegative), 1).max() < 1e-4
    degenerate = is_degenerate(design(stay), seen, exact[run - 1], nonnegative)
    checks[run] = {"rates unique": unique, "primal degenerate": degenerate}
study.table(pd.DataFrame(checks).T.rename_axis("run"), "optimal_solutions")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the solutions.
for run in 1, 4:
    unique = checks[run]["rates unique"]
    study.score(f"optima {run}", "one optimum" if unique else "several optima", holds=unique)
for run, stated in (1, True), (2, True), (4, False):
    degenerate = checks[run]["primal degenerate"]
    found = "degenerate" if degenerate else "not degenerate"
    study.score(f"degenerate {run}", found, holds=degenerate == stated)
zeros = np.abs([exact[0, 0], residuals[1][2]]).max() < 1e-9
study.score("zeros", f"both zero: {zeros}", holds=zeros)
feasible = runs.index[exact.min(axis=1) >= 0].tolist()
study.score("feasible", f"runs {feasible}", holds=feasible == [1, 4])
study.show("optima 1", "optima 4", *(f"degenerate {run}" for run in (1, 2, 4)), "zeros", "feasible")


# %% [markdown]
# ### Is the L1 fit unbiased, and steadier than least squares?
#
# From earlier studies of L1 fits, the paper infers that its rates are unbiased, and likely to vary
# no more than those of least squares. We take run 1 as the truth and add errors of the kind that
# suits L1 best: independent Laplace (two-sided exponential) ones, as large on average as run 1's
# residuals. The *bias* is the mean error of a rate over many such surveys, and its standard
# deviation (s.d.) measures how much it varies.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Refit simulated surveys.
def refit(rng):
    """Return the L1 and L2 rates of one simulated survey."""
    noisy = short_design @ run_1 + rng.laplace(0, np.abs(residuals[1]).mean(), len(days))
    return goal_programme(short_design, noisy, intervals), least_squares(short_design, noisy)


errors = study.replicate(refit, repeats, "refits") - run_1
(bias, _), (spread, l2_spread) = errors.mean(axis=0), errors.std(axis=0, ddof=1)
rows = {"true rate": run_1, "L1 bias": bias, "L1 s.d.": spread, "L2 s.d.": l2_spread}
study.table(pd.DataFrame(rows, names).T.round(1), "bias_and_spread", digits=4)

# %% [markdown]
# A rate that may not be negative can only err upwards when its true value is zero. The results that
# the paper cites are for rates of either sign.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the L1 fit.
largest = np.abs(bias[spread > 0] / spread[spread > 0]).max(initial=0) * repeats**0.5
steadier = np.sum(spread <= l2_spread)
study.score("unbiased", round(largest, 1), holds=largest < 3.5)
study.score("likely steadier", f"{steadier} of {intervals} rates", holds=steadier > intervals / 2)
slope = np.abs(slopes[slopes.index == swept_day].to_numpy()).max(initial=0)
study.score("piecewise constant", f"slope {slope:.3f} on day {swept_day}", holds=slope < 1e-9)
study.show("unbiased", "likely steadier", "piecewise constant")

# %% [markdown]
# ### The comparisons in the text
#
# The paper compares runs by their *objective*: the sum that each has minimised. For run 3 it also
# gives $R^2$, the share of variation explained, and the $P$ value of the fit, but defines neither.
# They match if $R^2$ is measured about the mean of the data, while $P$ is that of the F test
# against rates that are all zero.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the comparisons.
objective = {run: np.abs(residuals[run]).sum() for run in (1, 2, 4)}
study.score("longer stay", 100 * (objective[4] / objective[1] - 1))
study.score("relaxed", 100 * (1 - objective[2] / objective[1]))
same = np.allclose(exact[0, :3], exact[1, :3])
study.score("unchanged", f"equal: {same}", holds=same)

if determined:
    run_3 = regress(short_design, seen)
    ratio = regress(design(long_stay), seen).objective / run_3.objective
    study.score("run 6 worse", f"{ratio:.3f} times the sum of squares", holds=ratio > 1)
    study.score("r squared", run_3.r_squared)
    study.score("p value", run_3.p_value)
    significant = (1 + np.flatnonzero(run_3.rate_p_values < 0.05)).tolist()
    evidence = ", ".join(f"rate {j}: P = {run_3.rate_p_values[j - 1]:.3f}" for j in significant)
    study.score("significant", evidence, holds=significant == [2, 3])
study.show(
    "longer stay", "relaxed", "unchanged", "run 6 worse", "r squared", "p value", "significant"
)

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Each broken fit below is held against the printed rates, within bounds
# as wide as ours.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def score_rates(rates):
    low, high = np.moveaxis(ranges + (rates - exact)[:, None], 1, 0)
    study.score_table("Table 4", rates, low=low, high=high)


if study.judged:
    with study.broken("least squares in every run"):
        score_rates(np.array([least_squares(design(stay), seen) for stay in runs.stay]))
    with study.broken("a mean stay that is 5% longer"):
        score_rates(
            np.array([solve(design(1.05 * stay), *rest) for stay, *rest in runs.to_numpy()])
        )
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
