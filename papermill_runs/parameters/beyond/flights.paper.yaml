seed: 0  # type: int seed of every random draw
days: 31  # type: int days of October to use, from 10 to 31
repeats: 10  # type: int copies of each altered month
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
