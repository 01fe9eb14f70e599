"""Each notebook recovers a known truth, and gives the same answer from every shape of file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from queuelib import fit_rates_from_counts

ZONE = "America/New_York"
AWKWARD = '=_<b>"a" $\\frac$'


def same(first, second, name="estimates", rtol=1e-6):
    first, second = (run[name].select_dtypes("number") for run in (first, second))
    np.testing.assert_allclose(first, second, rtol=rtol, atol=1e-9)


def holds(row, truth):
    """Whether the truth is within twice the interval's reach, and the interval says something."""
    reach = row["upper"] - row["lower"]
    return abs(row["estimate"] - truth) < reach < truth


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def as_saved_in_germany(frame):
    padded = frame.rename(columns=lambda name: f" {name.upper()} ")
    return "\ufeffBericht\n\n" + shuffled(padded).to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False
    )


@pytest.fixture(scope="module")
def visits():
    """Four arrivals an hour for 20 days over a clock change, each staying 2 hours on average."""
    rng = np.random.default_rng(1)
    came = np.sort(rng.uniform(0, 480, 1920))
    hours = {"came": came, "went": came + rng.exponential(2, len(came))}
    origin = pd.Timestamp("2024-03-01", tz=ZONE)
    minutes = {name: (60 * times).astype(int) for name, times in hours.items()}
    return pd.DataFrame({name: origin + pd.to_timedelta(m, "min") for name, m in minutes.items()})


@pytest.fixture(scope="module")
def census(visits):
    hours = pd.date_range("2024-03-02", "2024-03-20", freq="h", tz=ZONE)
    came, went = (visits[name].sort_values().searchsorted(hours) for name in visits)
    return pd.DataFrame({"when": hours, "inside": came - went})


def wall_clock(frame):
    return frame.apply(lambda c: c.dt.tz_localize(None) if c.dtype.kind == "M" else c)


def test_sojourn_from_every_shape(run, visits):
    closed = visits.assign(went=visits["went"].where(visits["went"] < visits["came"].max()))
    clean = run("sojourn", closed, entries="came", exits="went", unit="hours")
    assert holds(clean["estimates"].loc["mean"], 2)
    assert holds(clean["estimates"].loc["50%"], 2 * np.log(2))

    apart = pd.DataFrame({"Entry time": closed["came"], "exit": closed["went"].sort_values().array})
    same(clean, run("sojourn", as_saved_in_germany(wall_clock(apart)), timezone=ZONE, unit="hour"))
    log = shuffled(closed.melt(var_name="way", value_name="when").dropna())
    same(clean, run("sojourn", log, direction="WAY", entry_label="Came", unit="hour"))
    split = pd.DataFrame({"day": log["when"].dt.date, "clock": log["when"].dt.time})
    split["Direction"] = log["way"].map({"came": "IN", "went": "out"})
    same(clean, run("sojourn", split, time="day + clock", timezone=ZONE, unit="hour"))


def test_rates_from_spells_are_events_over_exposure(run, visits):
    closes = visits["came"].max()
    open_ = visits.assign(went=visits["went"].where(visits["went"] <= closes))
    options = {"start": "came", "end": "went", "period": "30min"}
    clean = run("rates", open_, **options)
    exposure = (open_["went"].fillna(closes) - open_["came"]).sum() / pd.Timedelta("1min")
    rate = (visits["came"] < closes).sum() / (
        (closes - visits["came"].min()) / pd.Timedelta("30min")
    )
    found = clean["estimates"]["estimate"].droplevel("when")
    expected = {
        "arrivals per 30 minutes": rate,
        "mean stay in minutes": exposure / open_.count().min(),
    }
    assert found.to_dict() == pytest.approx(expected, rel=1e-5)
    same(clean, run("rates", as_saved_in_germany(wall_clock(visits)), timezone=ZONE, **options))
    minutes = (visits - visits["came"].min()) / pd.Timedelta("1min")
    same(clean, run("rates", minutes.set_axis(["Start", "End"], axis=1), period=30), rtol=1e-3)


def test_rates_from_spells_with_a_file_of_covariates(run, visits):
    days = pd.DataFrame({"date": pd.date_range("2024-02-20", "2024-03-30")})
    days["open"] = np.where(days["date"].dt.day % 2, "all day", "mornings")
    days.to_csv("days.csv", index=False)
    kept = visits[(visits["came"].dt.day % 2 == 1) | (visits["came"].dt.hour < 12)]
    options = {"covariate_data": "days.csv", "arrival_covariates": ["open"], "timezone": ZONE}
    found = run("rates", kept, start="came", end="went", **options)
    assert holds(found["effects"].loc["arrivals", "open[mornings]"], 0.5)
    assert holds(found["estimates"].loc["arrivals per day", "open all day"], 96)


def test_rates_from_counts_with_gaps_and_categories(run, census):
    census = census.assign(shift=census.index // 8 % 3)
    blank = census.assign(inside=census["inside"].mask(census.index % 7 == 3))
    clean = run("rates", blank, count="inside")
    assert holds(clean["estimates"].iloc[0], 4)
    assert holds(clean["estimates"].iloc[1], 2)
    same(
        clean,
        run(
            "rates", as_saved_in_germany(wall_clock(blank.dropna())), count="inside", timezone=ZONE
        ),
    )
    same(clean, run("rates", shuffled(blank[["inside"]].dropna().reset_index(names="Period"))))

    coded = run("rates", blank, service_covariates=["shift"], categorical=["Shift"])
    direct = fit_rates_from_counts(blank["inside"], None, blank[["shift"]][1:].astype("category"))
    np.testing.assert_allclose(coded["effects"]["estimate"], np.exp(direct.params[2:]))
    words = blank["shift"].map({0: "a", 1: "b", 2: "c"})
    named = blank.assign(shift=words.where(blank.index % 2 == 0, words.str.upper()))
    same(coded, run("rates", shuffled(named), service_covariates=["shift"]))


def test_calendar_covariates_follow_the_local_clock(run, visits):
    by_day = visits[visits["came"].dt.hour.between(9, 16)]
    found = run(
        "rates", by_day, start="came", end="went", arrival_covariates=["hour"], timezone=ZONE
    )
    rates = found["estimates"].loc["arrivals per hour", "estimate"]
    assert list(rates.index[rates > 0]) == [f"hour {hour:02}:00" for hour in range(9, 17)]


@pytest.mark.parametrize("name", ["rates"])
def test_an_awkward_name_stays_text(run, census, name):
    frame = census.set_axis([f"{AWKWARD} t", AWKWARD], axis="columns").head(100)
    found = run(name, frame, output_dir="out")
    assert Path(f"out/figures/{name}.png").stat().st_size > 0  # "$\\frac$" would not render
    assert "<b>" not in found["Summary"]("", found["facts"], found["checks"])._repr_html_()
    saved = [pd.read_csv(path, header=None, dtype=str) for path in Path("out/tables").iterdir()]
    cells = pd.concat(table.stack() for table in saved).dropna()
    assert cells.str.contains(AWKWARD, regex=False).any()
    assert not cells.str.startswith("=").any()


def test_a_warning_reaches_the_reader_as_plain_text(run, census, capsys):
    text = census.head(60).assign(when=pd.date_range("2015", periods=60, freq="MS"))
    run("rates", text.to_csv(index=False, date_format="%m/%d/%y"))
    shown = capsys.readouterr()
    assert "Caution: my data.csv, column 'when', row 3: '02/01/15' was read month" in shown.out
    assert ".py" not in shown.out + shown.err
