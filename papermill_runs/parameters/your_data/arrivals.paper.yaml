data: null  # type: str|None your CSV, TSV or xlsx file; None uses the Lake Erie larvae
time: null  # type: str|None column of dates or numbers; None takes the only column of dates
count: null  # type: str|None column of counts or concentrations; None takes the only one
standard_error: null  # type: str|None column of the counts' standard errors, if they are samples
mean_stay: null  # type: float|None mean time that an arrival stays, in the unit below
stay_variation: null  # type: float|None standard deviation of stays over their mean, if known
stays: null  # type: str|None column of observed stays, to use instead of mean_stay
unit: null  # type: str|None of stays and rates: week, day, hour, minute or second; days for dates
knots: null  # type: int|list[float]|list[str]|None how many rates, or the times between them
method: null  # type: str|None smooth, gls, l1 or l2; None is smooth, or gls if knots are set
same_time: null  # type: str|None counts at one time: add for parts of a site, average for repeats
efficiency: 1.0  # type: float share of those present that a survey sees
efficiency_error: 0.0  # type: float relative standard error of that share; 0.2 is 20%
stay_error: 0.0  # type: float relative standard error of the mean stay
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
