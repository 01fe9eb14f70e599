"""The rates notebook recovers known truths, and answers alike from every shape of file."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from queuelib import fit_rates_from_counts, fit_rates_from_spells
from tests.oracles.ward import ward

ZONE = "America/New_York"
AWKWARD = '=_<b>"a" $\\frac$'
ROW_LABELS = {"estimates": [0, 1], "effects": [0, 1], "assumptions": 0, "quantiles": 0}


class Run(NamedTuple):
    read: object
    conclusion: object
    tables: dict

    @property
    def estimates(self):
        return self.tables["estimates"]

    @property
    def said(self):
        return repr(self.conclusion)


@pytest.fixture
def rates(run, monkeypatch):
    """Run the notebook, and give what it said and the tables that it saved."""

    def run_rates(content=None, draw=False, **parameters):
        shutil.rmtree("out", ignore_errors=True)
        with monkeypatch.context() as patch:
            if not draw:
                patch.setattr("queuelib.toolkit.your_data.analysis.Analysis.figure", lambda _: None)
            analysis = run("rates", content, output_dir="out", jobs=1, **parameters)["analysis"]
        labels = {} if "by" in parameters else ROW_LABELS
        tables = {
            path.stem: pd.read_csv(path, index_col=labels.get(path.stem))
            for path in Path("out/tables").glob("*.csv")
        }
        return Run(analysis.read(), analysis.conclusion(), tables)

    return run_rates


def same(first, second, rtol=1e-5):
    first, second = (each.estimates[["estimate", "lower", "upper"]] for each in (first, second))
    np.testing.assert_allclose(first, second, rtol=rtol, atol=1e-9)


def holds(row, truth):
    """Whether the truth is within twice the interval's reach, and the interval says something."""
    return abs(row["estimate"] - truth) < row["upper"] - row["lower"] < truth


def shuffled(frame, seed=0):
    return frame.sample(frac=1, random_state=seed)


def as_saved_in_germany(frame):
    local = frame.apply(lambda c: c.dt.tz_localize(None) if c.dtype.kind == "M" else c)
    padded = shuffled(local).rename(columns=lambda name: f" {name.upper()} ")
    return "\ufeffBericht\n\n" + padded.to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False
    )


def daily(seed=0, periods=200, **shape):
    record = ward(np.random.default_rng(seed), periods, **shape)
    days = pd.date_range("2023-01-01", periods=periods)
    return pd.DataFrame({"date": days, "beds": record.counts[1:], "admitted": record.admissions})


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


@pytest.fixture(scope="module")
def short_visits():
    """1,500 visits in ten hours, each of four minutes on average."""
    rng, opening = np.random.default_rng(5), pd.Timestamp("2024-05-13 08:00")
    came = rng.uniform(0, 36_000, 1500)
    seconds = {"Time in": came, "Time out": came + rng.gamma(4, 60, len(came))}
    return pd.DataFrame({k: opening + pd.to_timedelta(s.round(), "s") for k, s in seconds.items()})


def test_rates_from_spells_are_events_over_exposure(rates, visits):
    opens, closes = visits["came"].min(), visits["came"].max()
    open_ = visits.assign(went=visits["went"].where(visits["went"] <= closes))
    options = {"start": "came", "end": "went", "period": "30min"}
    clean = rates(open_, **options)
    exposure = (open_["went"].fillna(closes) - open_["came"]).sum() / pd.Timedelta("1min")
    rate = (visits["came"] < closes).sum() / ((closes - opens) / pd.Timedelta("30min"))
    assert clean.estimates["estimate"].droplevel("when").to_dict() == pytest.approx(
        {"arrivals per 30 minutes": rate, "mean stay in minutes": exposure / open_.count().min()},
        rel=1e-5,
    )
    same(clean, rates(as_saved_in_germany(visits), timezone=ZONE, **options))
    minutes = (visits - opens) / pd.Timedelta("1min")
    same(clean, rates(minutes.set_axis(["Start", "End"], axis=1), period=30), rtol=1e-3)


def test_rates_from_spells_with_a_file_of_covariates(rates, visits):
    days = pd.DataFrame({"date": pd.date_range("2024-02-20", "2024-03-30")})
    days["open"] = np.where(days["date"].dt.day % 2, "all day", "mornings")
    days.to_csv("days.csv", index=False)
    kept = visits[(visits["came"].dt.day % 2 == 1) | (visits["came"].dt.hour < 12)]
    options = {"covariate_data": "days.csv", "arrival_covariates": ["open"], "timezone": ZONE}
    found = rates(kept, start="came", end="went", **options)
    assert holds(found.tables["effects"].loc["arrivals", "open[mornings]"], 0.5)
    assert holds(found.estimates.loc["arrivals per day", "open all day"], 96)


def test_calendar_covariates_follow_the_local_clock(rates, visits):
    by_day = visits[visits["came"].dt.hour.between(9, 16)]
    found = rates(by_day, start="came", end="went", arrival_covariates=["hour"], timezone=ZONE)
    hourly = found.estimates.loc["arrivals per hour", "estimate"]
    assert list(hourly.index[hourly > 0]) == [f"hour {hour:02}:00" for hour in range(9, 17)]


def test_a_visitors_book_in_a_workbook(rates, short_visits):
    still_in = short_visits.copy()
    still_in.loc[:2, "Time out"] = pd.NaT
    book = still_in.apply(lambda column: column.dt.time).assign(Date=pd.Timestamp("2024-05-13"))
    book.to_excel("book.xlsx", index=False)
    found = rates(data="book.xlsx", start="date + time in", end="date + time out")
    assert found.read.facts["Spells"].endswith(", 3 still open")
    pd.testing.assert_frame_equal(found.estimates, rates(still_in).estimates)


def test_regular_stays_are_trusted_and_given_in_a_finer_unit(rates, short_visits):
    found = rates(short_visits)
    stay = found.estimates.loc["mean stay in minutes", "always"]
    assert stay["estimate"] == pytest.approx(4, rel=0.05)
    assert stay["trusted"]
    assert "not exponential" in found.said


def test_stays_kept_as_dates_raise_no_false_alarm(rates):
    rng = np.random.default_rng(9)
    came = rng.uniform(0, 365, 6 * 365)
    days = {"Admitted": came, "Discharged": came + rng.exponential(2, len(came))}
    stays = pd.DataFrame({k: d.astype(int).astype("datetime64[D]") for k, d in days.items()})
    found = rates(stays)
    assert found.estimates["estimate"].tolist() == pytest.approx([6, 2], rel=0.05)
    assert found.estimates["estimate"].iloc[0] == pytest.approx(6)  # the last day counts whole
    assert set(found.tables["assumptions"]["looks met"]) == {"yes"}

    nights = (stays.pop("Discharged") - stays["Admitted"]).dt.days
    same(found, rates(stays.assign(nights=nights)))
    same(
        found, rates(stays.assign(x=nights), duration="x", timezone=ZONE), rtol=1e-3
    )  # two odd days


@pytest.mark.parametrize(
    ("name", "write", "options"),
    [
        ("stay (minutes)", lambda seconds: seconds / 60, {}),
        ("StayHrs", lambda seconds: seconds / 3600, {}),
        ("length", lambda seconds: pd.to_datetime(seconds, unit="s").dt.time, {}),
        ("length", lambda seconds: seconds / 600, {"period": "10min"}),
    ],
)
def test_a_start_and_a_length_are_a_start_and_an_end(rates, short_visits, name, write, options):
    came = short_visits[["Time in"]]
    lengths = write((short_visits["Time out"] - came["Time in"]).dt.total_seconds())
    found = rates(came.assign(**{name: lengths}), duration=name, **options)
    same(found, rates(short_visits, **options))


def test_a_few_spells_in_the_repeated_hour_are_read_with_a_caution(rates):
    rng = np.random.default_rng(3)
    came = pd.Timestamp("2023-11-04", tz=ZONE) + pd.to_timedelta(rng.uniform(0, 48, 1500), "h")
    trips = pd.DataFrame({"start": came, "end": came + pd.to_timedelta(rng.gamma(4, 3, 1500), "m")})
    found = rates(as_saved_in_germany(trips), timezone=ZONE)
    stay = found.estimates.loc["mean stay in minutes", "always"]
    assert stay["estimate"] == pytest.approx(12, rel=0.04)
    assert stay["trusted"]
    assert "happened twice" in found.said


def test_rates_from_counts_with_gaps_and_categories(rates, census):
    census = census.assign(shift=census.index // 8 % 3)
    blank = census.assign(inside=census["inside"].mask(census.index % 7 == 3))
    clean = rates(blank, count="inside")
    assert clean.estimates["estimate"].tolist() == pytest.approx([4, 2], rel=0.2)
    same(clean, rates(as_saved_in_germany(blank.dropna()), count="inside", timezone=ZONE))
    same(clean, rates(shuffled(blank[["inside"]].dropna().reset_index(names="Period"))))

    coded = rates(blank, service_covariates=["shift"], categorical=["Shift"])
    direct = fit_rates_from_counts(blank["inside"], None, blank[["shift"]][1:].astype("category"))
    effects = coded.tables["effects"]["estimate"]
    np.testing.assert_allclose(effects, np.exp(direct.params[2:]), rtol=1e-5)
    words = blank["shift"].map({0: "a", 1: "b", 2: "c"})
    named = blank.assign(shift=words.where(blank.index % 2 == 0, words.str.upper()))
    same(coded, rates(shuffled(named), service_covariates=["shift"]))


def test_a_date_and_a_time_are_joined_only_if_the_dates_repeat(rates):
    counts = np.random.default_rng(7).poisson(9, 60)
    for step, period in [("12h", "12 hours"), ("1441min", "day")]:
        when = pd.date_range("2024-05-13 08:00", periods=60, freq=step)
        found = rates(pd.DataFrame({"Date": when.date, "At": when.time, "Beds": counts}))
        assert found.read.facts["Length of a period"] == period


def test_a_missing_year_is_a_missing_period(rates):
    nests = pd.DataFrame({"Year": range(1970, 2020)})
    nests["Nests"] = np.random.default_rng(8).poisson(9, 50)
    assert rates(nests.drop(7)).read.facts["Missing periods"] == 1


def test_only_hours_that_were_observed_get_a_rate(rates):
    counts = ward(np.random.default_rng(2), 48 * 20, rate=10, stay=4).counts
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=961, freq="30min"), "cars": counts})
    found = rates(frame[frame["time"].dt.hour.between(7, 14)], arrival_covariates=["hour"])
    arrivals = found.estimates.loc["arrivals per 30 minutes"]
    assert list(arrivals.index) == [f"hour {hour:02}:00" for hour in range(7, 15)]
    assert arrivals["estimate"].tolist() == pytest.approx([10] * 8, rel=0.3)
    assert arrivals["trusted"].all()
    assert len(found.tables["effects"]) == 7


def test_a_fraction_or_a_blank_ending_is_left_out_with_a_caution(rates):
    frame = daily()[["date", "beds"]]
    slipped = frame.assign(beds=frame["beds"].mask(frame.index == 20, 37.5).mask(frame.index > 196))
    found = rates(slipped)
    same(found, rates(frame.drop([20, 197, 198, 199])))
    assert "row 22: '37.5' is not a whole number" in found.said
    assert "the last 3 periods were dropped" in found.said


def test_waves_are_not_determined_until_the_admissions_are_named(rates):
    frame = daily(periods=360, rate=60, stay=8, wave=1)
    alone = rates(frame, count="beds")
    assert alone.said.startswith("These data do not determine the mean stay")
    assert "-p admissions admitted" in repr(alone.conclusion)
    assert "95%" not in alone.said
    assert not alone.estimates["trusted"].any()

    found = rates(frame, admissions="admitted", draw=True)
    stay = found.estimates.loc["mean stay in days", "always"]
    assert stay["estimate"] == pytest.approx(8, rel=0.03)
    assert stay["trusted"]
    days, shares = found.tables["distribution"][["stay in days", "cdf"]].to_numpy().T
    assert shares == pytest.approx(1 - np.exp(-days / 8), abs=0.05)


def test_a_median_is_given_only_if_the_census_bears_it_out(rates):
    shape = {"periods": 365, "rate": 30, "weekend": 0.4, "held_over": 0.8}
    record = ward(np.random.default_rng(0), **shape)
    found = rates(daily(**shape), admissions="admitted")
    _, lower, upper, trusted = found.tables["quantiles"].loc["median"]
    assert lower < np.median(record.ends - record.starts) < upper
    assert trusted
    plain = record.counts[2:].sum() / record.admissions[1:].sum()
    assert f"Census over admissions is {plain:.3g} days" in found.said

    hotel = rates(daily(beds=0.7, nights=True, rate=30, stay=3), admissions="admitted")
    assert "quantiles" not in hotel.tables
    assert "do not bear out a median" in hotel.said


def test_weekday_rows_do_not_pass_for_the_whole_week(rates):
    frame = daily(periods=364, rate=60, stay=20, weekend=0.3, held_over=0.8)
    found = rates(frame[frame.index % 7 < 5], admissions="admitted")
    truths = frame["admitted"].mean(), frame["beds"].sum() / frame["admitted"].sum()
    for (_, row), truth in zip(found.estimates.iterrows(), truths, strict=True):
        assert row["trusted"]
        assert row["lower"] < truth < row["upper"]
        assert row["estimate"] == pytest.approx(truth, rel=0.08)


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
@pytest.mark.parametrize("rounding", ["D", "s"])
@pytest.mark.parametrize("chosen_by", ["start", "end"])
def test_a_years_stays_get_one_answer_by_function_and_by_command(rates, chosen_by, rounding):
    record = ward(np.random.default_rng(4), 366, 3, 28, law="lognormal", variation=1.6)
    days = pd.DataFrame({"start": record.starts, "end": record.ends})
    stays = days.apply(
        lambda at: (pd.Timestamp("2024") + pd.to_timedelta(at, "D")).dt.floor(rounding)
    )
    stays = stays[stays[chosen_by].dt.year == 2024]
    tables, fit = rates(stays).tables, fit_rates_from_spells(stays["start"], stays["end"])
    found = pd.concat([tables["estimates"], tables["quantiles"]], ignore_index=True)
    lengths = (stays["end"] - stays["start"]) / pd.Timedelta(days=1)
    truths = len(stays) / 366, lengths.mean(), lengths.median()
    assert found["estimate"].head(3).tolist() == pytest.approx(truths, rel=0.03)
    by_function = [
        *fit.intervals().to_numpy()[0].reshape(3, 3)[::2],
        *fit.quantiles(0.5).to_numpy(),
    ]
    np.testing.assert_allclose(found.iloc[:3, :3], by_function, rtol=1e-3)
    assert fit.trusted
    assert found["trusted"].all()


def test_the_observed_median_stands_while_the_mean_is_withheld(rates):
    record = ward(np.random.default_rng(5), 20, 60, 10, law="lognormal")
    stays = pd.DataFrame({"start": record.starts, "end": record.ends}).query("start > 0")
    found = rates(stays.assign(end=stays["end"].mask(stays["end"] > 20)))
    mean, median = found.estimates.iloc[1], found.tables["quantiles"].loc["median"]
    assert (mean["trusted"], median["trusted"]) == (False, True)
    assert median["lower"] < 10 / 2**0.5 < median["upper"]
    assert "The observed median is" in found.said


def test_admissions_after_the_last_count_give_a_forecast(rates):
    frame = daily(rate=60, wave=1)
    planned = frame.assign(beds=frame["beds"].mask(frame.index >= 186))
    found = rates(planned, admissions="admitted")
    same(found, rates(frame.head(186), admissions="admitted"))
    assert found.tables["forecast"]["mean"].tolist() == pytest.approx(
        frame["beds"].tail(14).tolist(), rel=0.2
    )
    assert "dropped" not in found.said


@pytest.mark.parametrize("seed", range(4))
def test_any_shape_of_a_census_with_admissions_gives_the_clean_answer(rates, seed):
    rng, frame = np.random.default_rng(seed), daily(seed, wave=0.5)
    late, gaps = rng.integers(30), rng.choice(range(40, 190), 3)
    clean = frame.drop(gaps).loc[late:]
    messy = frame.assign(admitted=frame["admitted"].mask(frame.index <= late))
    messy.loc[gaps, ["beds", "admitted"]] = np.nan, rng.choice([np.nan, -1])
    after = pd.DataFrame({"date": frame["date"].max() + pd.to_timedelta([1, 2], "D")})
    messy = pd.concat([messy, after]).assign(note="n/a")
    same(
        rates(clean, admissions="admitted"),
        rates(as_saved_in_germany(messy), admissions="Admitted"),
    )


def test_each_ward_gets_what_it_would_alone(rates):
    wards = {"A": daily(1, stay=4), "B": daily(2, stay=9), "C": daily(3).assign(admitted=0)}
    frame = shuffled(pd.concat(wards, names=["ward"]).reset_index("ward"))
    with pytest.raises(ValueError, match=r"set count.*-p by ward.*-p where.*-p admissions admit"):
        rates(frame)
    together = rates(frame, admissions="admitted", by="ward").estimates.set_index("ward")
    for name in "AB":
        alone = rates(wards[name], admissions="admitted")
        same(alone, rates(frame, admissions="admitted", where=f"ward={name}"))
        np.testing.assert_allclose(together.loc[name, "upper"], alone.estimates["upper"])
    assert "is always 0" in together.loc["C", "reason"]


def test_an_awkward_name_stays_text(rates, census):
    frame = census.set_axis([f"{AWKWARD} t", AWKWARD], axis="columns").head(100)
    found = rates(frame, draw=True)
    assert Path("out/figures/rates.png").stat().st_size > 0  # "$\\frac$" would not render
    assert "<b>" not in found.read._repr_html_()
    saved = [pd.read_csv(path, header=None, dtype=str) for path in Path("out/tables").iterdir()]
    cells = pd.concat(table.stack() for table in saved).dropna()
    assert cells.str.contains(AWKWARD, regex=False).any()
    assert not cells.str.startswith("=").any()


def test_a_warning_reaches_the_reader_as_plain_text(rates, census, capsys):
    text = census.head(60).assign(when=pd.date_range("2015", periods=60, freq="MS"))
    found = rates(text.to_csv(index=False, date_format="%m/%d/%y"))
    assert "Caution: my data.csv, column 'when', row 3: '02/01/15' was read month" in found.said
    shown = capsys.readouterr()
    assert ".py" not in shown.out + shown.err


def titled(**cells):
    """Return a sound file, under a title, with the given cells put in spreadsheet row 9."""
    days, rng = pd.date_range("2024-01-01", periods=60), np.random.default_rng(0)
    frame = pd.DataFrame({"day": days, "left": days + pd.Timedelta(days=2)})
    frame = frame.assign(n=rng.poisson(9, 60), x=rng.normal(size=60), flat=3)
    frame = frame.assign(size=frame["x"].abs()).astype(str)
    for name, cell in cells.items():
        frame.loc[5, name] = cell
    return "Ward 7\n\n" + frame.to_csv(index=False)


COUNTS = {"time": "day", "count": "n"}
SPELLS = {"start": "day", "end": "left"}
LENGTHS = {"start": "day", "duration": "n"}
FOUND = "one of 'day', 'left', 'n', 'x'"
BAD_INPUT = [
    (titled(), COUNTS | {"count": "beds"}, f"no column 'beds'; set count.* {FOUND}"),
    (titled(), COUNTS | {"count": "size"}, "column 'size', row 4: .* is not a whole number"),
    (titled(n="ten"), COUNTS, "column 'n', row 9: 'ten' is not a number"),
    (titled(day=""), COUNTS, "column 'day', row 9: the empty cell is missing"),
    (titled(day="2024-01-02"), COUNTS, "'2024-01-02' is repeated"),
    (titled(), COUNTS | {"count": "flat"}, "'flat'.* is constant"),
    (titled(x="NaN"), COUNTS | {"arrival_covariates": ["x"]}, "'x', row 9: .* missing"),
    (titled(day="2024-03-01"), COUNTS | {"arrival_covariates": ["x"]}, "for 2024-01-06"),
    ("t,n\n1,1\n2,2\n3,1\n4.4,2\n", {"time": "t"}, "row 5: '4.4' is not evenly"),
    ("t,n\n1,1\n2,2\n3,1\n1e9,2\n", {"time": "t"}, "over the limit"),
    ("day,in,out,n\n2024-01-01,3,1,9\n2024-01-02,2,2,9\n", {}, "set count.*-p admissions in$"),
    ("start,stop\n2024-01-01,2024-01-03\n2024-01-02,2024-01-05\n", {}, "set end .or duration"),
    (titled(), COUNTS | {"admissions": "n"}, "named for both count and admissions"),
    (titled(), COUNTS | {"admissions": "x"}, "column 'x', row .* is negative"),
    (titled(), COUNTS | {"admissions": "flat", "arrival_covariates": ["x"]}, "one or the other"),
    (titled(left="2024-01-01"), SPELLS, "'left', row 9: .* before the row's start"),
    (titled(), {"end": "left"}, f"set start to {FOUND}"),
    (titled(), SPELLS | {"count": "n"}, "set count, or start and end"),
    (titled(), SPELLS | {"service_covariates": ["x"]}, "covariate_data"),
    (titled(), SPELLS | {"period": "soon"}, "period is 'soon'"),
    (titled(), SPELLS | {"window_end": "1/2/24"}, "window_end is .* give dates"),
    (titled(), SPELLS | {"window_end": "2023-01-01"}, "or a later end"),
    (titled(), SPELLS | LENGTHS, "end and duration are both set"),
    (titled(n="-2"), LENGTHS, "column 'n', row 9: '-2' is negative"),
    (titled(n="1e12"), LENGTHS, "column 'n', row 9: '1e12' is too long"),
    (titled(day="2024-01-06 08:00"), LENGTHS, "'n' does not name its unit; set unit"),
]


@pytest.mark.parametrize(
    ("content", "parameters", "message"), BAD_INPUT, ids=[case[-1] for case in BAD_INPUT]
)
@pytest.mark.usefixtures("_no_row_spared")
def test_bad_input_gets_one_clear_line(rates, content, parameters, message):
    with pytest.raises(ValueError, match=message) as caught:
        rates(content, **parameters)
    assert "\n" not in str(caught.value)
