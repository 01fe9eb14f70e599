"""What a file means is taken from its data, said in the answer, or asked; odd rows are named."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from queuelib import fit_arrivals
from queuelib.runner.console import say
from queuelib.toolkit.estimators.times import far_from_the_rest
from queuelib.toolkit.your_data.ranking import plot_ranking

DAYS = pd.date_range("2023-01-02", periods=200)


def told(variables):
    return repr(variables["analysis"].conclusion())


def headline(variables):
    return variables["analysis"]._outcome.answer.headline


def stays(mean="3D", size=600, span="100D", seed=0):
    rng = np.random.default_rng(seed)
    start = DAYS[0] + np.sort(rng.random(size)) * pd.Timedelta(span)
    end = start + rng.exponential(size=size) * pd.Timedelta(mean)
    return pd.DataFrame({"start": start, "end": end}).apply(lambda c: c.dt.round("s"))


def census():
    spells = stays("5D", 2400, "240D")
    days = DAYS + pd.Timedelta("30D")
    came, left = (np.searchsorted(np.sort(spells[name]), days) for name in spells)
    return pd.DataFrame({"date": days, "n": came - left})


def ledger(promo=0, days=200):
    """Return a shelf that is refilled weekly, and the demand that it lost."""
    rng, level, lost, rows = np.random.default_rng(0), 0, 0, []
    for day, date in enumerate(pd.date_range(DAYS[0], periods=days)):
        offer = int(rng.random() < 0.2)
        level, wanted = 75 if day % 7 == 0 else level, rng.poisson(10 + promo * offer)
        lost, level = lost + max(wanted - level, 0), max(level - wanted, 0)
        rows.append((date, level, offer))
    return pd.DataFrame(rows, columns=["date", "stock", "promo"]), lost


def surveys(scale=1):
    counts = np.array([0, 12, 60, 210, 420, 560, 520, 380, 200, 90, 30, 8, 0])
    return pd.DataFrame({"date": DAYS[:65:5], "live": scale * counts})


FILES = {
    "rates": (census, {}),
    "censored_demand": (lambda: ledger()[0][["date", "stock"]], {}),
    "arrivals": (surveys, {"mean_stay": 8, "stay_variation": 0.5}),
    "sojourn": (lambda: stays("20min", 2000, "2D"), {}),
}


@pytest.mark.parametrize("fault", ["remark", "year 3023", "ten years early", "no time"])
@pytest.mark.parametrize("notebook", FILES)
def test_one_odd_row_is_named_and_gives_what_the_file_would_without_it(run, notebook, fault):
    make, options = FILES[notebook]
    clean = make().astype(str)
    odd, time = clean.copy(), clean.iloc[6, 0]
    cells = {
        "remark": (1, "see note"),
        "year 3023": (0, time.replace("2023", "3023")),
        "ten years early": (0, time.replace("2023", "2013")),
        "no time": (0, "?!"),
    }
    odd.iloc[6, cells[fault][0]] = cells[fault][1]
    found = run(notebook, odd, **options)
    assert "Row 8 was set aside" in told(found)
    without = headline(run(notebook, clean.drop(6), **options))
    assert headline(found).estimate == pytest.approx(without.estimate, rel=1e-6)


@pytest.mark.parametrize("notebook", FILES)
def test_many_odd_rows_are_refused(run, notebook):
    make, options = FILES[notebook]
    odd = make().astype(str)
    odd.iloc[2::4, 1] = "see note"
    named = {"sojourn": {"entries": "start", "exits": "end"}}.get(notebook, {})
    with pytest.raises(ValueError, match="row 4: 'see note' .*too many to set aside"):
        run(notebook, odd, **options, **named)


def test_a_copied_row_is_dropped_and_two_that_disagree_are_both_set_aside(run):
    clean = census()
    copied = run("rates", pd.concat([clean, clean[50:51]]))
    assert headline(copied) == headline(run("rates", clean))
    assert "Row 202 was" in told(copied)
    assert "Rows 52, 202 were" in told(run("rates", pd.concat([clean, clean[50:51].assign(n=1)])))


def test_a_stray_or_reversed_stay_does_not_move_the_rates(run):
    odd = stays()
    odd.loc[50] -= pd.DateOffset(years=1)
    odd.loc[70, "end"] = odd.loc[70, "start"] - pd.Timedelta("2D")
    found = run("rates", odd)
    assert found["fit"].arrival_rate.mean() == pytest.approx(6, rel=0.02)
    assert "Odd rows set aside: 2" in told(found)


@pytest.mark.parametrize("seed", range(20))
def test_no_time_of_a_random_stream_or_of_two_seasons_is_far_from_the_rest(seed):
    rng = np.random.default_rng(seed)
    times = rng.random(rng.integers(30, 3000)) * 60
    assert not far_from_the_rest(times).any()
    assert not far_from_the_rest(np.r_[times, 365 + times[: len(times) // 10]]).any()
    assert np.flatnonzero(far_from_the_rest(np.r_[-300, times])).tolist() == [0]


def test_late_polls_are_snapped_and_named(run):
    polls = ledger()[0].assign(date=pd.date_range(DAYS[0], periods=200, freq="5min"))
    clean = headline(run("censored_demand", polls[["date", "stock"]]))
    polls.loc[90:93, "date"] += pd.Timedelta("125s")
    found = run("censored_demand", polls[["date", "stock"]])
    assert headline(found) == clean
    assert "4 moved far" in told(found)


@pytest.mark.parametrize("first", [2, 4, 10])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_fiscal_year_keeps_its_order(run, first, newest_first):
    counts = census()["n"][:48]
    months = np.arange(48)
    rows = pd.DataFrame({"year": 2019 + months // 12, "month": (months + first - 1) % 12 + 1})
    rows = rows.assign(n=counts)[:: -1 if newest_first else 1]
    assert headline(run("rates", rows, count="n")).estimate == pytest.approx(
        headline(run("rates", counts.to_frame())).estimate
    )


@pytest.mark.parametrize(
    ("column", "options", "quantity"),
    [
        ("duration_months", {}, "months"),
        ("Tenure (years)", {}, "years"),
        ("length", {"unit": "months"}, "months"),
    ],
)
def test_a_length_is_answered_in_its_own_unit(run, column, options, quantity):
    starts = stays(span="7300D")["start"].dt.normalize()
    lengths = np.random.default_rng(1).exponential(2, len(starts)).round(2)
    rows = pd.DataFrame({"start": starts, column: lengths})
    found = headline(run("rates", rows, start="start", duration=column, **options))
    assert found.quantity == f"mean stay in {quantity}"
    assert found.estimate == pytest.approx(lengths.mean(), rel=0.06)


def test_a_length_that_names_no_unit_is_not_taken_as_days_in_silence(run):
    rows = pd.DataFrame({"start": stays()["start"].dt.normalize(), "length": 3})
    assert "taken as days" in told(run("rates", rows, start="start", duration="length"))


def test_a_length_may_run_to_hundreds_of_hours(run):
    spells = stays()
    minutes = (spells["end"] - spells["start"]) // pd.Timedelta("1min")
    rows = spells[["start"]].assign(duration=[f"{m // 60}:{m % 60:02}:00" for m in minutes])
    found = headline(run("rates", rows, start="start", duration="duration"))
    assert found.estimate == pytest.approx(headline(run("rates", spells)).estimate, rel=1e-3)


def test_days_so_far_do_not_finish_an_open_stay(run):
    spells = stays("40D").apply(lambda column: column.dt.normalize())
    today = spells["start"].max()
    so_far = (spells["end"].clip(upper=today) - spells["start"]).dt.days
    spells["end"] = spells["end"].where(spells["end"] <= today)
    rows = spells.set_axis(["admission_date", "let_go"], axis=1).assign(days_inside=so_far)
    found = run("rates", rows)
    assert headline(found) == headline(run("rates", spells))
    assert "from 'admission_date' to 'let_go'" in told(found)


def passages(spells):
    log = spells.set_axis(["in", "out"], axis=1).melt(var_name="way", value_name="time")
    return log.sort_values("time", kind="stable")


@pytest.mark.parametrize("decimals", [0, 2])
def test_seconds_of_the_day_are_no_dates(run, decimals):
    rng = np.random.default_rng(0)
    came = rng.uniform(39_600, 48_000, 1500)
    log = passages(pd.DataFrame({"a": came, "b": came + rng.gamma(4, 15, 1500)}).round(decimals))
    found = headline(run("sojourn", log, unit="second"))
    assert found.estimate == pytest.approx(60, rel=0.05)


def test_a_running_count_of_those_inside_is_no_tally(run):
    log = passages(stays("5min", 2000, "2D"))
    running = log.assign(count=np.where(log["way"] == "in", 1, -1).cumsum())
    assert headline(run("sojourn", running)) == headline(run("sojourn", log))


def test_a_covariate_describes_the_period_that_ends_with_its_row(run):
    rows, lost = ledger(promo=25, days=700)
    found = headline(run("censored_demand", rows, covariates=["promo"]))
    assert found.estimate == pytest.approx(lost, rel=0.15)


def test_counts_at_one_time_are_added_or_averaged_only_when_asked(run):
    options = FILES["arrivals"][1]
    parts = pd.concat([surveys().assign(part="upper"), surveys(3).assign(part="lower")])
    with pytest.raises(ValueError, match="-p by part.*same_time add.*same_time average"):
        run("arrivals", parts, **options)
    added, averaged = (run("arrivals", parts, same_time=s, **options) for s in ("add", "average"))
    assert headline(added) == headline(run("arrivals", surveys(4), **options))
    assert headline(averaged).estimate == pytest.approx(headline(added).estimate / 2, rel=0.15)
    assert ("13, added" in told(added), "13, averaged" in told(averaged)) == (True, True)


def test_a_count_repeated_within_a_site_does_not_hide_the_sites(run):
    sites = pd.concat([surveys().assign(where=name) for name in "ABC"])
    with pytest.raises(ValueError, match="-p by where"):
        run("arrivals", pd.concat([sites, sites[3:4]]), mean_stay=8)


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
def test_steps_that_the_fit_chooses_are_those_of_the_function(run):
    rows = surveys()
    direct = fit_arrivals(rows["date"], rows["live"], service=stats.expon(scale=8))
    found = headline(run("arrivals", rows, mean_stay=8, method="gls"))
    assert found.estimate == pytest.approx(direct.total)


def test_by_refuses_a_column_that_differs_in_every_row(run):
    with pytest.raises(ValueError, match="differs in nearly every row"):
        run("rates", census().assign(ticket=range(200)), count="n", by="ticket")


@pytest.mark.parametrize("column", ["trusted", "estimate", "reason", "when", "ward"])
def test_any_column_name_and_label_can_name_a_series(run, column):
    labels = ["", "x" * 70 + "A" + "y" * 70, "x" * 70 + "B" + "y" * 70]
    rows = pd.concat([census().assign(**{column: label}) for label in labels])
    found = run("rates", rows, by=column, time="date", jobs=1, output_dir="out")
    ticks = [tick.get_text() for tick in plot_ranking(found["fit"]).axes[0].get_yticklabels()]
    assert len(set(ticks)) == len(pd.read_csv("out/tables/series.csv")) == 3


def test_control_characters_do_not_reach_the_terminal(capsys):
    say("ward \x1b[2J\x07\rA\x9b")
    assert capsys.readouterr().out == "ward \\x1b[2J\\x07\\rA\\x9b\n"
