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
# # Your data: how much demand went unmet?
#
# Estimates the demand that was lost while a stock was empty, from your own record of its level and
# its sales. Nobody records a sale that could not be made, but the periods with stock show how much
# would have been wanted. There are two models. The record decides between them, unless you set
# `restocked`.
#
# - **A stock that is refilled by deliveries** loses demand only in a period that ended empty.
#   Demand is read from the sales, with its trend and any weekly pattern. Without sales it is read
#   from the falls of the stock, which works only if most periods have no delivery.
# - **A stock that supply and demand both move all the time** is the queue of Fendick (2013). Supply
#   less demand is Gaussian, and may depend on its own past and on covariates. The stock can touch
#   its floor between two readings, so any period that passes near it may have a loss.

# %% [markdown] tags=["guide"]
# **Your file** needs a column of stock levels at regular times: at least 11, and for the queue a
# hundred or more. A column of sales is found by itself if it balances with the stock; otherwise
# name it in `sales`. If the file holds several sites or products, name their columns in `by`.
#
# ```
# queuelib run your_data/censored_demand -p data stock.csv -p time date -p stock units
# queuelib run your_data/censored_demand -p data ledger.csv -p sales issued -p by site,product
# ```
#
# With no file, it uses US job openings in thousands, with their lowest level as the floor. Unmet
# demand is then hires that found no opening. (`fendick_2013/job_openings` treats these data with
# more care, removing their trend.)

# %% tags=["parameters"]
data = None  # type: str|None your CSV, TSV or xlsx file; None uses US job openings
stock = None  # type: str|None column of stock levels; None takes one so named, or the only numbers
sales = None  # type: str|None column of units sold; None takes one that balances, and "" none
restocked = None  # type: bool|None whether the stock is refilled by deliveries; None infers it
time = None  # type: str|None column of dates or period numbers; None takes the only column of dates
floor = None  # type: float|str|None level at which the stock is empty, or lowest; None is 0
covariates = None  # type: list[str]|None columns that describe each row's period, or weekday, month
categorical = None  # type: list[str]|None covariates whose numbers are codes for categories
memory = "auto"  # type: int|str how many past periods help predict the next change
omega = "auto"  # type: float|str roughness within a period, 1 if Brownian; a number forces the queue
forecast_periods: int = 6  # periods to forecast, if there are no covariates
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
from queuelib.toolkit.your_data import censored_demand
from queuelib.toolkit.your_data.analysis import Analysis

analysis = Analysis(censored_demand, globals())

# %% [markdown]
# ## What was read
#
# Rows are sorted by time. A period with no row or no level is missing, and the fit bridges it.
# But if a daily file never has a row for Sunday, say, the business is taken to be shut then.

# %%
analysis.read()

# %% [markdown]
# ## The estimate
#
# Unmet demand is in the units of the stock. `lower` and `upper` bound a 95% interval where
# `trusted` is true. Where it is false, these data do not determine the loss, and the checks
# say why. `mean per day`, say, is the loss of a day, and `demand per day` is all that was wanted,
# whether it was sold or lost.
#
# Of the queue's parameters, `rho` is the mean of supply less demand in a period, `theta` sets its
# variance, and `tau` is positive if a rise tends to be followed by a fall. `omega` is how much the
# stock swings between two readings. With deliveries it is 0, and the other three only describe the
# stock's changes.

# %%
fit = analysis.fit()  # what fit_censored_demand returns; under `by`, a row for each series
analysis.estimates()

# %% tags=["picture"]
analysis.figure()

# %% [markdown]
# ## Details, and checks of the assumptions
#
# Each row of `periods.csv` has the demand that went unmet since the row before.

# %%
analysis.details()

# %% [markdown]
# ## What to conclude

# %% tags=["answer"]
analysis.conclusion()
