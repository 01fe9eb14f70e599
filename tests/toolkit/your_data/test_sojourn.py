"""The notebook `your_data/sojourn`, from a user's file to its tables and conclusion."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.trust.sojourn import Shop
from queuelib import fit_sojourn
from queuelib.toolkit.reading import columns
from queuelib.toolkit.your_data.wording import interval

ZONE = "America/New_York"
OPENING = pd.Timestamp("2024-05-13 08:00")
AWKWARD = '=_<b>"a" $\\frac$'


@pytest.fixture
def tables(run, monkeypatch):
    """Return a function that runs the notebook, and gives its saved tables and its conclusion."""

    def run_notebook(content, **parameters):
        shutil.rmtree("out", ignore_errors=True)
        analysis = run("sojourn", content, output_dir="out", jobs=1, **parameters)["analysis"]
        saved = {path.stem: pd.read_csv(path, index_col=0) for path in Path("out/tables").iterdir()}
        return saved | {"conclusion": repr(analysis.conclusion()), "read": analysis.read()}

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    return run_notebook


def figures(found):
    return found["estimates"][["estimate", "lower", "upper"]].to_numpy()


def same(first, second):
    np.testing.assert_allclose(figures(first), figures(second), rtol=1e-6)


def holds(found, truth, row="mean"):
    """Whether the answer is trusted, within twice its interval's reach, and says something."""
    estimate, lower, upper, trusted = found["estimates"].loc[row]
    return trusted and abs(estimate - truth) < upper - lower < truth


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def visits(count, minutes, mean, tick="min", seed=0, opening=OPENING, shape=4):
    """Return so many visits within `minutes`, of `mean` minutes each, on a clock with this tick."""
    rng = np.random.default_rng(seed)
    came = np.sort(rng.uniform(0, minutes, count))
    times = {"in": came, "out": came + rng.gamma(shape, mean / shape, count)}
    elapsed = {name: pd.to_timedelta(each, "min").floor(tick) for name, each in times.items()}
    return pd.DataFrame({name: opening + each for name, each in elapsed.items()})


def passages(stays):
    return stays.melt(var_name="way", value_name="when").dropna()


def tally(stays, step):
    """Return a row for every interval, with the numbers in and out."""
    log = passages(stays)
    return pd.crosstab(log["when"], log["way"]).asfreq(step, fill_value=0).reset_index()


def long(wide, name="count"):
    return wide.melt("when", var_name="direction", value_name=name).sort_values("when")


@pytest.fixture(scope="module")
def door():
    """Ten days of visits of two hours, tallied each quarter of an hour."""
    return tally(visits(3000, 14_400, 120, "15min"), "15min")


@pytest.fixture(scope="module")
def ward():
    """Two years of admissions and discharges by day, with stays of ten days."""
    stays = visits(24_000, 800 * 1440, 10 * 1440, "D", opening=OPENING.normalize())
    return tally(stays, "D")[70:800]


def test_passages_from_every_shape(tables):
    stays = visits(1920, 480 * 60, 120, opening=pd.Timestamp("2024-03-01", tz=ZONE), shape=1)
    closed = pd.DataFrame(
        {"came": stays["in"], "went": stays["out"].where(stays["out"] < stays["in"].max())}
    )
    clean = tables(closed, entries="came", exits="went", unit="hours", paired=False)
    assert holds(clean, 2)
    assert holds(clean, 2 * np.log(2), "50%")
    direct = fit_sojourn(closed["came"], closed["went"].dropna()).conf_int()
    np.testing.assert_allclose(figures(clean), direct / pd.Timedelta("1h"), rtol=1e-6)
    assert list(clean["distribution"]) == ["share gone", "lower", "upper"]

    apart = pd.DataFrame({" IN TIME ": closed["came"], "OUT": closed["went"].sort_values().array})
    german = shuffled(apart).to_csv(sep=";", date_format="%d.%m.%Y %H:%M:%S", index=False)
    same(clean, tables("\ufeffBericht\n\n" + german, timezone=ZONE, unit="hour"))
    log = shuffled(passages(closed))
    same(clean, tables(log, direction="WAY", entry_label="Came", unit="hour"))
    split = pd.DataFrame({"day": log["when"].dt.date, "clock": log["when"].dt.time})
    split["Direction"] = log["way"].map({"came": "IN", "went": "out"})
    same(clean, tables(split, time="day + clock", timezone=ZONE, unit="hour"))


@pytest.mark.parametrize("seed", range(3))
def test_a_tally_in_any_shape_gives_what_its_passages_give(tables, seed):
    rng = np.random.default_rng(seed)
    step = rng.choice(["5min", "15min"])
    stays = visits(2000, 7200, 120, step, seed)
    wide, clean = tally(stays, step), tables(passages(stays))
    assert holds(clean, 120)
    coded = long(wide, "flow").replace({"in": "9", "out": "7"})
    drift = pd.to_timedelta(rng.integers(9, size=len(wide)), "s")
    shapes = [
        (wide, {}),
        (wide.assign(when=wide["when"] + drift), {}),
        (shuffled(long(wide)), {}),
        (long(wide, "flow").query("flow > 0"), {}),
        (long(wide, "souls").assign(battery=3.5), {"count": "souls"}),
        (coded.to_csv(header=False, index=False), {"entry_label": "9"}),
    ]
    for content, parameters in shapes:
        found = tables(content, **parameters)
        same(clean, found)
        assert holds(found, 120)


def test_a_coded_direction_or_a_doubtful_count_is_asked_about(tables, door):
    coded = long(door).replace({"in": "9", "out": "7"})
    with pytest.raises(ValueError, match="-p entry_label 7 or -p entry_label 9"):
        tables(coded.to_csv(header=False, index=False))
    with pytest.raises(ValueError, match="set count to one of 'souls', 'battery'"):
        tables(long(door, "souls").assign(battery=3.5))


def test_numbers_beside_single_passages_are_not_counts(tables):
    log = passages(visits(1500, 600, 4, "s"))
    clean = tables(log)
    same(clean, tables(log.assign(number=np.arange(len(log)) % 97)))
    same(clean, tables(log.assign(count=1)))
    same(clean, tables(log.assign(count=np.arange(len(log)) % 3), count=""))


def test_absent_days_are_counted_and_withhold_the_answer(tables, ward):
    assert holds(tables(ward), 10)
    kept = ward[ward["when"].dt.day_of_week < 5]
    found = tables(kept)
    first = found["conclusion"].splitlines()[0]
    assert first.startswith("These data do not determine")
    assert f"{len(ward) - len(kept)} of 730 days are absent" in first
    assert "95%" not in found["conclusion"]
    assert not found["estimates"]["trusted"].any()
    blank = kept.set_index("when").reindex(ward["when"])
    for shape in blank.reset_index(), long(blank.reset_index()):
        pd.testing.assert_frame_equal(tables(shape)["estimates"], found["estimates"])


def test_nights_when_the_place_is_empty_may_be_absent(tables):
    days = [OPENING + pd.Timedelta(days=day) for day in range(20)]
    stays = pd.concat(visits(300, 540, 60, "10min", seed, day) for seed, day in enumerate(days))
    found = tables(tally(stays, "10min").query("`in` + out > 0"))
    assert holds(found, 60)
    assert "intervals of 10 minutes are absent" in found["conclusion"]


def test_tallies_in_the_billions(tables):
    rng = np.random.default_rng(0)
    entries = rng.poisson(1e7, 820)
    leaving = rng.multinomial(entries, np.r_[0, np.full(9, 1 / 9)])
    exits = sum(leaving[20 - lag : 820 - lag, lag] for lag in range(10))
    days = pd.date_range("2022-01-03", periods=800)
    assert holds(tables(pd.DataFrame({"date": days, "in": entries[20:], "out": exits})), 5)


def test_a_running_total_is_refused_even_if_it_is_reset(tables, door):
    counts = door.set_index("when")
    with pytest.raises(ValueError, match="'in' never falls"):
        tables(counts.cumsum().reset_index())
    with pytest.raises(ValueError, match="'count' falls only when it starts again"):
        tables(long(counts.groupby(counts.index.date).cumsum().reset_index()))


def test_times_stamped_to_the_minute_raise_no_alarm(tables):
    assert "Every check passed" in tables(visits(12_000, 28_800, 5), paired=False)["conclusion"]


def test_pairs_are_answered_from_their_rows_whatever_the_hour_does(tables):
    stays = visits(3000, 14_400, 8, "s", shape=1)
    stays["out"] += (stays["out"] - stays["in"]) * np.where(stays["in"].dt.hour == 11, 9, 0)
    lengths = (stays["out"] - stays["in"]).dt.total_seconds() / 60
    found = tables(stays)
    assert found["estimates"]["trusted"].all()
    assert figures(found)[[0, 3], 0] == pytest.approx([lengths.mean(), lengths.median()], rel=1e-3)
    direct = fit_sojourn(stays["in"], stays["out"], paired=True).conf_int()
    np.testing.assert_allclose(figures(found), direct / pd.Timedelta("1min"), rtol=1e-6)


def test_open_stays_are_kept_and_a_lost_exit_is_named(tables):
    stays = visits(3000, 200 * 1440, 14 * 1440, "D", opening=OPENING.normalize(), shape=1)
    stays["out"] = stays["out"].where(stays["out"] <= stays["in"].max())
    assert (stays["out"] - stays["in"]).mean() < pd.Timedelta(days=13.2)
    assert figures(tables(stays))[0, 0] == pytest.approx(14, abs=0.4)
    hires = visits(1500, 6000, 12)
    found = tables(hires.assign(out=hires["out"].drop([5, 700])))
    assert holds(found, 12)
    assert "Rows 7, 702 were set aside" in found["conclusion"]


def test_rows_that_run_backward_are_named(tables):
    stays = visits(3000, 6000, 12)
    sound = stays.drop([5, 900, 2000])
    stays.loc[[5, 900, 2000], "out"] -= pd.Timedelta("12h")
    found = tables(stays)
    same(found, tables(sound))
    assert "Rows 7, 902, 2002 were set aside" in found["conclusion"]


def test_stays_across_the_repeated_hour(tables):
    stays = visits(3000, 6000, 12, opening=pd.Timestamp("2023-11-03", tz=ZONE))
    found = tables(stays.apply(lambda column: column.dt.tz_localize(None)), timezone=ZONE)
    assert holds(found, 12)
    assert "Caution" in found["conclusion"]


def test_one_day_needs_no_dates(tables):
    stays = visits(1500, 600, 4, "s")
    undated = tables(stays.apply(lambda column: column.dt.time))
    same(undated, tables(stays))
    assert "all were put on one day" in undated["conclusion"]
    assert undated["read"].facts["Times"].startswith("08:00 to 18:0")


def test_rows_are_paired_only_if_they_are_stays():
    stays = visits(1500, 600, 4, "s")
    apart = stays.apply(np.sort)
    slipped = apart["out"].to_numpy(copy=True)
    slipped[::50], slipped[1::50] = slipped[1::50].copy(), slipped[::50].copy()
    by_door = pd.concat(stays[door::2].apply(np.sort) for door in (0, 1)).reset_index(drop=True)
    by_day = visits(9000, 90 * 1440, 5 * 1440, "D")
    for rows in stays, shuffled(stays), by_day.sort_values(["in", "out"]), stays[::40]:
        assert columns.look_paired(rows["in"], rows["out"])
    for rows in apart, shuffled(apart), apart.assign(out=slipped), by_door, by_day.apply(np.sort):
        assert not columns.look_paired(rows["in"], rows["out"])


def counter(*times):
    """Return a row for every ten minutes of four weeks, with the numbers in and out."""
    ins, outs = (np.bincount(way.astype(int) // 10, minlength=28 * 144) for way in times)
    when = pd.date_range("2024-01-08", periods=len(ins), freq="10min")
    return pd.DataFrame({"when": when, "in": ins, "out": outs})


def doors(seed, front_in, front_out):
    """Return the counts of a place with stays of 40 minutes, parted at random between two doors."""
    rng = np.random.default_rng(seed)
    whole = counter(*Shop().observe(rng)[:2])
    shares = {"in": front_in, "out": front_out}
    front = {way: rng.binomial(whole[way], share) for way, share in shares.items()}
    side = {way: whole[way] - front[way] for way in shares}
    return pd.concat([whole.assign(**front, door="front"), whole.assign(**side, door="side")])


@pytest.mark.parametrize("shares", [(0.6, 0.6), (0.97, 0.97), (1, 0.7)])
def test_doors_that_balance_only_together_are_added(tables, shares):
    rows = doors(0, *shares)
    found = tables(rows)
    assert holds(found, 40)
    assert "those in 'door' were added" in found["conclusion"]
    each = tables(rows, by="door")["series"]
    assert not each["trusted"].any()
    assert each["reason"].str.contains("add the doors with -p by ''").all()


def test_each_places_doors_are_added_and_places_are_not(tables):
    rows = pd.concat(doors(seed, 0.6, 0.5).assign(site=f"S{seed}") for seed in (0, 1))
    found = tables(rows, by="site")["series"]
    assert found["trusted"].all()
    assert found["estimate"].tolist() == pytest.approx([40, 40], rel=0.04)
    rng = np.random.default_rng(0)
    shops = {"A": Shop(missed_in=0.05), "B": Shop(missed_out=0.05)}
    rows = pd.concat(counter(*shop.observe(rng)[:2]).assign(site=n) for n, shop in shops.items())
    with pytest.raises(ValueError, match="2 series, told apart by 'site'"):
        tables(rows)
    assert tables(rows, by="site")["series"]["trusted"].all()


def test_a_counter_that_misses_is_allowed_for_aloud(tables):
    found = tables(counter(*Shop(missed_out=0.01).observe(np.random.default_rng(0))[:2]))
    assert holds(found, 40)
    assert "if nobody stays overnight" in found["conclusion"].splitlines()[0]
    assert re.search(r"seems to miss (0\.[7-9]|1\.[0-3])%", found["conclusion"])


def test_an_hourly_tally_gives_its_mean_and_withholds_the_rest(tables):
    rows = counter(*Shop().observe(np.random.default_rng(0), mean=55)[:2])
    found = tables(rows.resample("h", on="when").sum().reset_index())
    assert holds(found, 55)
    assert list(found["estimates"]["trusted"]) == [True] + [False] * 5
    assert found["conclusion"].startswith("A stay lasts 5")
    assert "Half have left" not in found["conclusion"]


def test_each_door_gives_what_it_would_alone(tables, door):
    other = tally(visits(3000, 14_400, 90, "15min", seed=1), "15min")
    both = pd.concat([long(door).assign(site="A"), long(other).assign(site="B")])
    with pytest.raises(ValueError, match="2 series, told apart by 'site'"):
        tables(both)
    alone = tables(other)
    same(alone, tables(both, where="site=B"))
    broken = long(door).assign(site="C", count="many")
    each = tables(pd.concat([both, broken]), by="site")
    same(alone, {"estimates": each["estimates"].loc["B"]})
    assert list(each["series"]["trusted"]) == [True, True, False]


def test_an_awkward_name_stays_text(run, door):
    run("sojourn", door.rename(columns={"when": AWKWARD}), output_dir="out")
    numbered = door.assign(when=range(len(door)))
    run("sojourn", numbered, time="when", unit=AWKWARD, output_dir="out")
    assert Path("out/figures/sojourn.png").stat().st_size > 0  # "$\\frac$" would not render
    assert "\\frac" in Path("out/tables/estimates.csv").read_text("utf-8")


def test_released_copies_still_find_their_functions():
    assert all(map(callable, (columns.tallied, columns.gate_log, columns.look_paired)))


def test_a_narrow_interval_keeps_its_limits_apart():
    assert interval([13.333, 13.321, 13.344]) == "13.33 (95% interval 13.32 to 13.34)"


def sheet(**cells):
    """Return a sound file, under a title, with the given cells put in spreadsheet row 9."""
    days = pd.date_range("2024-01-01", periods=60)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"day": days, "left": days + pd.Timedelta(days=2), "n": rng.poisson(9, 60)}
    )
    frame = frame.assign(x=rng.normal(size=60), way=["in", "out"] * (30), flat=3)
    frame = frame.assign(twice=2 * frame["x"]).astype(str)
    for name, cell in cells.items():
        frame.loc[5, name] = cell
    return "Ward 7\n\n" + frame.to_csv(index=False)


COUNTS = {"time": "day", "count": "n"}
LOG = {"time": "day", "direction": "way"}
FOUND = "one of 'day', 'left', 'n', 'x'"


@pytest.mark.parametrize(
    ("content", "parameters", "message"),
    [
        (sheet(), {"exits": "left"}, f"set entries.* {FOUND}"),
        (sheet(), {"entries": "day", "exits": "DAY"}, "named for both"),
        (sheet(), {"entries": "day", "exits": "n"}, "'n' is not on the clock of 'day'"),
        (sheet(), LOG | {"exits": "left"}, "but not both"),
        (sheet(way="up"), LOG, "'way', row 9: 'up' .* set entry_label"),
        (sheet(way="up"), LOG | {"entry_label": "in"}, "row 9: 'up' is a third"),
        (sheet(), LOG | {"entry_label": "up"}, "marks no entry"),
        (sheet(day="soon"), LOG, "column 'day', row 9: 'soon' is not a date"),
        ("on,in,out\n2024-01-01,8:00,9:00\n", {}, r"with no date.*'on \+ in'"),
        ("t,in,out\n1,3,2\n2,5,4\n", {}, "'in' never falls.* not a running total"),
        ("t,in,out\n1,3,2\n2,9e19,1\n3,1,1\n", {}, "row 3: '9e19' is not a count"),
        (sheet(n="2.5"), LOG | COUNTS, "'n', row 9: '2.5' is not a count.* set count to ''"),
        (sheet(), LOG | {"count": "way"}, "'way' is the time or the direction"),
        (sheet(), LOG | {"unit": "moon"}, "unit is 'moon'"),
        ("t,in,out\n1,3,2\n2,1.5,4\n", {}, "row 3: '1.5' is not a count.* set time"),
        ("t,in,out\n1,3,2\n2,,4\n", {}, "row 3: the empty cell is missing"),
        ("in,out\n" + "9,1\n5,2\n" * 9, {}, "never after 'in'; swap"),
        ("in,out\n1,2\n3,4\n", {}, "too few rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
@pytest.mark.usefixtures("_no_row_spared")
def test_one_clear_line(run, content, parameters, message):
    with pytest.raises(ValueError, match=message) as caught:
        run("sojourn", content, **parameters)
    assert "\n" not in str(caught.value)
