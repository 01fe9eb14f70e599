seed: 0  # type: int seed of every random draw
repeats: 200  # type: int repeats behind each tolerance and sampling range
steps: 500  # type: int steps of the DM algorithm
openings_file: ""  # type: str FRED download of job openings (JTUJOL); empty uses the bundled data
hires_file: ""  # type: str FRED download of hires (JTUHIL)
separations_file: ""  # type: str FRED download of total separations (JTUTSL)
dayfirst: null  # type: bool|None whether 6/1/15 in those files means 6 January
first_month: ""  # type: str such as 2005-01; empty takes the first month of the data
last_month: ""  # type: str empty takes the paper's June 2013, or the last month of your files
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
