data: null  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
count: null  # type: str|None column of head-counts; None takes the only column of numbers
admissions: null  # type: str|None for head-counts: column of how many arrived in each period
time: null  # type: str|None column that dates each period; None takes the only column of dates
start: null  # type: str|None for spells: column of the times at which they began
end: null  # type: str|None for spells: column of the times at which they ended
duration: null  # type: str|None for spells: column of their lengths, in place of end
unit: null  # type: str|None for spells: of duration and stays, from second to month or year
period: null  # type: float|str|None for spells: a period's length, such as 1h or 7D
window_start: null  # type: float|str|None for spells: when watching began; None is the first start
window_end: null  # type: float|str|None for spells: when watching ended; None is the last start
covariate_data: null  # type: str|None for spells: a file of covariates, dated by each period's start
arrival_covariates: null  # type: list[str]|None what arrivals may depend on
service_covariates: null  # type: list[str]|None what stays may depend on
categorical: null  # type: list[str]|None covariates whose numbers are codes for categories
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
