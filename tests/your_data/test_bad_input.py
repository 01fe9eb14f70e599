"""Bad input stops a notebook with one line that names the column, the row and the cure."""

import numpy as np
import pandas as pd
import pytest

ROWS = 60


def ward(**cells):
    """Return a sound file, under a title, with the given cells put in spreadsheet row 9."""
    days = pd.date_range("2024-01-01", periods=ROWS)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"day": days, "left": days + pd.Timedelta(days=2), "n": rng.poisson(9, ROWS)}
    )
    frame = frame.assign(x=rng.normal(size=ROWS), way=["in", "out"] * (ROWS // 2), flat=3)
    frame = frame.assign(twice=2 * frame["x"]).astype(str)
    for name, cell in cells.items():
        frame.loc[5, name] = cell
    return "Ward 7\n\n" + frame.to_csv(index=False)


COUNTS = {"time": "day", "count": "n"}
LOG = {"time": "day", "direction": "way"}
FOUND = "one of 'day', 'left', 'n', 'x'"


@pytest.mark.parametrize(
    ("name", "content", "parameters", "message"),
    [
        ("sojourn", ward(), {"exits": "left"}, f"set entries.* {FOUND}"),
        ("sojourn", ward(), {"entries": "day", "exits": "DAY"}, "named for both"),
        ("sojourn", ward(), {"entries": "day", "exits": "n"}, "'n' is not on the clock of 'day'"),
        ("sojourn", ward(), LOG | {"exits": "left"}, "but not both"),
        ("sojourn", ward(way="up"), LOG, "'way', row 9: 'up' .* set entry_label"),
        ("sojourn", ward(way="up"), LOG | {"entry_label": "in"}, "row 9: 'up' is a third"),
        ("sojourn", ward(), LOG | {"entry_label": "up"}, "marks no entry"),
        ("sojourn", ward(day="soon"), LOG, "column 'day', row 9: 'soon' is not a date"),
        ("sojourn", "on,in,out\n2024-01-01,8:00,9:00\n", {}, r"with no date.*'on \+ in'"),
        ("sojourn", "t,in,out\n1,3,2\n2,5,4\n", {}, "'in' never falls.* not a running total"),
        ("sojourn", "t,in,out\n1,3,2\n2,9e9,1\n3,1,1\n", {}, "'in' .* adds up to over"),
        ("sojourn", "t,in,out\n1,3,2\n2,1.5,4\n", {}, "row 3: '1.5' is not a count.* set time"),
        ("sojourn", "t,in,out\n1,3,2\n2,,4\n", {}, "row 3: the empty cell is missing"),
        ("sojourn", "in,out\n" + "9,1\n5,2\n" * 9, {}, "never after 'in'; swap"),
        ("sojourn", "in,out\n1,2\n3,4\n", {}, "too few rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_one_clear_line(run, name, content, parameters, message):
    with pytest.raises(ValueError, match=message) as caught:
        run(name, content, **parameters)
    assert "\n" not in str(caught.value)
