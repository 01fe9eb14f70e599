"""Each notebook recovers a known truth, and gives the same answer from every shape of file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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
