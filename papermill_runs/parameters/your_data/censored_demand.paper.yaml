data: null  # type: str|None your CSV, TSV or xlsx file; None uses US job openings
stock: null  # type: str|None column of stock levels; None takes one so named, or the only numbers
sales: null  # type: str|None column of units sold; None takes one that balances, and "" none
restocked: null  # type: bool|None whether the stock is refilled by deliveries; None infers it
time: null  # type: str|None column of dates or period numbers; None takes the only column of dates
floor: null  # type: float|str|None level at which the stock is empty, or lowest; None is 0
covariates: null  # type: list[str]|None columns that describe each row's period, or weekday, month
categorical: null  # type: list[str]|None covariates whose numbers are codes for categories
memory: "auto"  # type: int|str how many past periods help predict the next change
omega: "auto"  # type: float|str roughness within a period, 1 if Brownian; a number forces the queue
forecast_periods: 6  # type: int periods to forecast, if there are no covariates
by: null  # type: str|list[str]|None columns whose values name separate series, each fitted alone
where: null  # type: str|None rows to keep, as column and value joined by an equals sign
dayfirst: null  # type: bool|None whether 01/02/2024 is 1 February; needed only if in doubt
decimal: null  # type: str|None the decimal mark, a point or a comma; needed only if in doubt
encoding: null  # type: str|None text encoding, such as cp1250; None detects it
sheet: null  # type: str|None sheet of a workbook that has several
timezone: null  # type: str|None zone of times written without one, such as Europe/Paris
delimiter: null  # type: str|None mark between cells; None detects it
header_row: null  # type: int|None row of the column names, from 1; None detects it
seed: 0  # type: int seed of every random draw
jobs: null  # type: int|None processes that share the series; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler, to share the series over a cluster
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
