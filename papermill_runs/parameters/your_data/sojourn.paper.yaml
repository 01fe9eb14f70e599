data: null  # type: str|None your CSV, TSV or xlsx file; None uses the LaGuardia flights
entries: null  # type: str|None column of entry times or counts; None looks for a name such as in
exits: null  # type: str|None column of exit times or counts; None looks for a name such as out
time: null  # type: str|None with directions or counts: column of times; None takes the only one
direction: null  # type: str|None column that says in or out; None looks for one
count: null  # type: str|None with direction: column of how many passed in the row; None looks
entry_label: null  # type: str|None the direction of an entry, if it is not a word such as in
paired: null  # type: bool|None whether each row is one stay, to answer from; None detects it
unit: null  # type: str|None of the stays: week, day, hour, minute or second; None chooses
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
