"""Input that cannot be used gives one line with the argument, the place and the cure."""

import numpy as np
import pandas as pd
import pytest

from queuelib.toolkit.estimators.rates import fit_rates_from_counts as counts
from queuelib.toolkit.estimators.rates import fit_rates_from_spells as spells

N = [3, 4, 4, 6, 7, 7, 5, 4, 2, 2, 3, 3]
X = np.array([1, 2, 0, 1, 2, 0, 1, 0, 0, 2, 1.0])
DAYS = pd.date_range("2024-01-01", periods=12)
DATED = pd.Series(N, DAYS, name="beds")
S, E = [0.5, 1.5, 2.5], [1.0, 4.0, 3.0]
ODD = pd.to_timedelta(86_401 * (np.arange(12) == 3), unit="s")
FAR = pd.DatetimeIndex([*pd.date_range("2024", periods=11, freq="s"), "2024-07-01"])

CASES = [
    (lambda: counts([3, -1, 2, 4]), "counts, row 1: -1 is negative"),
    (lambda: counts(DATED + 0.5), r"column 'beds'\), row 2024-01-01: 3.5 is not a whole"),
    (lambda: counts([3, "x", 2, 4]), "row 1: 'x' is not a number"),
    (lambda: counts([3, np.inf, 2, 4]), "row 1: inf is not finite"),
    (lambda: counts([3, 2e9, 2, 4]), "row 1: .* over the limit"),
    (lambda: counts([0] * 9), "constant at 0"),
    (lambda: counts([1, 2]), "too few rows"),
    (lambda: counts([1, np.nan, np.nan, 2, 3]), r"too few rows with a count \(3\)"),
    (lambda: counts(np.zeros(10**7 + 1, np.int8)), "over the limit"),
    (lambda: counts(N, np.r_[X, 1]), "has 12 rows, one for each count: give 11.*drop the first"),
    (lambda: counts(N, X[1:]), "arrival_covariates has 10 rows: give 11"),
    (lambda: counts(N, pd.DataFrame({"x": X, "Date": DAYS[1:]})), r"'Date'\) holds dates"),
    (lambda: counts(N, pd.Series(DAYS[1:].astype(str), name="Day")), r"'Day'\) holds dates"),
    (lambda: counts(N, DAYS[1:].to_period("D")), "holds dates: make them a DatetimeIndex"),
    (lambda: counts(N, pd.Series(X, name="const")), "name of the added constant"),
    (lambda: counts(N, X).forecast(2, [[1, 2]] * 2), "give 1 to a row"),
    (lambda: counts(N, X).forecast(2, [1e4, -1e4]), "imply over 1e.12 arrivals"),
    (lambda: spells([1e17, 1e17 + 64], [1e17 + 32, np.nan]), "period is lost in the rounding"),
    (lambda: spells(DAYS[:3], DAYS[1:4], window=(DAYS[0], "01/02/2024")), "dates year first"),
    (lambda: counts(N, None, np.c_[X, 2 * X]), "service_covariates .*collinear"),
    (lambda: counts(N, np.where(X > 1, np.nan, X)), "row 1: nan is a missing value"),
    (lambda: counts(DATED.set_axis(DAYS[[0, *range(11)]])), "2024-01-01.* is repeated"),
    (lambda: counts(DATED.set_axis(DAYS.where(DAYS.day != 3))), "row 2: NaT is a missing date"),
    (lambda: counts(DATED.set_axis(DAYS + ODD)), "2024-01-05 00:00:01: the dates are not evenly"),
    (lambda: counts(DATED.set_axis(FAR)), "over the limit"),
    (lambda: counts(DATED.drop(DAYS[4]), DATED.drop(DAYS[4])), "no row for 2024-01-05"),
    (lambda: counts(DATED, DATED.tz_localize("UTC")), "time zone"),
    (lambda: counts(N).conf_int(95), "alpha is 95"),
    (lambda: counts(N).forecast(0), "steps is 0"),
    (lambda: counts(N).forecast(1, [1]), "arrival_covariates were not in the fit"),
    (lambda: counts(N, X).forecast(2), "arrival_covariates must have 2 rows"),
    (lambda: counts(N, list("abababbabab")).forecast(1, ["c"]), "'c' is a level not seen"),
    (lambda: spells(S, E[:2]), "ends has 2 rows and starts has 3"),
    (lambda: spells(S, [1, 1, 3]), "ends, row 1: 1 is before its start"),
    (lambda: spells([0, np.nan, 1], E), "starts, row 1: nan is a missing"),
    (lambda: spells(S, [np.nan] * 3), "ends are all missing"),
    (lambda: spells(S, S), "no spell spends any time"),
    (lambda: spells([1, 1], [1, 1]), "all the same time"),
    (lambda: spells(S, E, window=(3.5, 9)), "no spell begins"),
    (lambda: spells(S, E, window=(0, 0.9)), "no spell ends"),
    (lambda: spells(S, E, window=(4, 1)), "window closes before"),
    (lambda: spells(S, E, window=4), "window must be a pair"),
    (lambda: spells(S, E, X, window=(0, 20)), "window must lie in"),
    (lambda: spells(S, E, [0, 1]), "starts, row 2: 2.5 starts a spell outside"),
    (lambda: spells(S, E, period=0), "period is 0"),
    (lambda: spells(S, E, period=1e-9), "over the limit .* longer period"),
    (lambda: spells(DAYS[:3], E), "ends is not on the clock of starts: it holds numbers"),
    (lambda: spells(DAYS[:3], DAYS[1:4].tz_localize("UTC")), "it holds datetimes with a time zone"),
    (lambda: spells(DAYS[:3], DAYS[1:4], period=2), "period is 2: give a length of time"),
    (lambda: spells(DAYS[:3], DAYS[1:4], X), "arrival_covariates has no dates"),
    (lambda: spells(DAYS[:3], DAYS[1:4], DATED, period="1h"), "period is '1h' but"),
    (lambda: spells(DAYS[:3], DAYS[1:4], DATED.drop(DAYS[4])), "no row for 2024-01-05"),
]


@pytest.mark.parametrize(("call", "message"), CASES, ids=[message for _, message in CASES])
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message) as error:
        call()
    assert "\n" not in str(error.value)
