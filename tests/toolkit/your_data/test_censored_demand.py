"""The notebook `your_data/censored_demand`, from a user's file to its tables and conclusion."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from queuelib import fit_censored_demand
from queuelib.study import Study
from queuelib.toolkit.reading import Options, open_table
from queuelib.toolkit.your_data.ledger import find_sales
from tests.oracles.censored_demand import restock, simulate

SHARP = {"memory": 1, "omega": 1.0}
AWKWARD = '=_<b>"a" $\\frac$'


@pytest.fixture
def tables(run):
    """Return a function that runs the notebook, and gives its saved tables and its conclusion."""

    def run_notebook(content, **parameters):
        shutil.rmtree("out", ignore_errors=True)
        variables = run("censored_demand", content, output_dir="out", jobs=1, **parameters)
        saved = {path.stem: pd.read_csv(path, index_col=0) for path in Path("out/tables").iterdir()}
        return saved | {"conclusion": variables["analysis"].conclusion(), "fit": variables["fit"]}

    return run_notebook


def figures(found):
    return found["estimates"][["estimate", "lower", "upper"]].to_numpy()


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def ledger(seed, up_to):
    """Return 36 months of a stock that is topped up each quarter, with the true loss."""
    demand = np.random.default_rng(seed).poisson(30, 35)
    stock, lost = restock(demand, up_to=up_to, every=3)
    months = pd.date_range("2020-01", periods=36, freq="MS")
    return pd.DataFrame({"date": months, "stock": stock}), lost.sum()


def test_a_queue_from_every_shape(tables):
    path = np.cumsum(np.random.default_rng(2).normal(-0.3 / 50, 1 / 50**0.5, 150 * 50))
    level = (path - np.minimum.accumulate(np.minimum(path, 0)))[::50].round(2)
    months = pd.date_range("2000-01", periods=150, freq="MS")
    blank = pd.DataFrame(
        {"month": months, "units": np.where(np.arange(150) % 20 == 3, None, level)}
    )
    clean = tables(blank, **SHARP)
    estimate, lower, upper = figures(clean)[0]
    unmet = path[:1].clip(max=0)[0] - path[:-49].min()
    assert abs(estimate - unmet) < upper - lower < unmet
    assert clean["estimates"]["trusted"].all()
    rng = Study("your_data/censored_demand", {"seed": 0, "output_dir": None}).rng("fit")
    direct = fit_censored_demand(blank["units"].dropna(), rng=rng, **SHARP)
    np.testing.assert_allclose(figures(clean)[0], direct.total_demand, rtol=1e-5)
    assert clean["forecast"].index[0] == "2012-07-01"

    raised = shuffled(blank.dropna()).assign(units=lambda rows: rows["units"].astype(float) + 1000)
    text = raised.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False)
    messy = tables("\ufeffBericht\n\n" + text, floor=1000, dayfirst=True, **SHARP)
    np.testing.assert_allclose(figures(messy), figures(clean), rtol=1e-3)
    np.testing.assert_allclose(messy["forecast"], clean["forecast"] + 1000, atol=0.01)


def test_the_checks_notice_a_cycle_and_a_covariate_removes_it(tables):
    days = pd.date_range("2024-01-01", periods=210)
    changes = np.random.default_rng(3).normal(-0.5, 1, 210) + 3.5 * (days.day_of_week == 0)
    frame = pd.DataFrame({"day": days, "units": 40 + changes.cumsum().round(2)})
    for covariates, verdict in [(None, "NO"), (["weekday"], "yes")]:
        met = tables(frame, covariates=covariates, **SHARP)["assumptions"]["looks met"]
        assert met["no cycle or echo is left over"] == verdict
        assert met["the stock comes near its floor"] == "NO"


@pytest.mark.parametrize("week", ["1111100", "1111110", "0111111"])
def test_no_demand_is_lost_on_days_when_the_shop_is_shut(tables, week):
    path = np.random.default_rng(6).normal(-0.01, 0.15, 90 * 50).cumsum()
    units = (path - np.minimum.accumulate(path))[::50]
    days = pd.bdate_range("2024-01-02", periods=96, freq="C", weekmask=week)
    frame = pd.DataFrame({"day": days[:90], "units": units})
    dated, plain = tables(frame, **SHARP), tables(frame[["units"]], **SHARP)
    np.testing.assert_allclose(figures(dated), figures(plain))
    assert list(pd.to_datetime(dated["forecast"].index)) == list(days[90:])
    assert "never a row for" in repr(dated["conclusion"])
    assert "no column of times is used" in repr(plain["conclusion"])

    every_day = frame.set_index("day").asfreq("D").reset_index()
    assert figures(tables(every_day, **SHARP))[0, 0] > figures(plain)[0, 0]


def test_a_stock_that_never_ran_out_has_no_loss(tables):
    frame, _ = ledger(0, up_to=130)
    found = tables(frame.rename(columns={"stock": "Stock end"}).assign(stock_received=7, sold=3))
    assert not figures(found)[0].any()
    assert found["estimates"]["trusted"].all()
    assert "never ran out" in repr(found["conclusion"])


def daily_ledger(seed=0):
    """Return a shelf that is topped up each morning, under names that say nothing, and its loss."""
    demand = np.random.default_rng(seed).poisson(6, 120)
    stock, lost = (part[1:] for part in restock(demand, up_to=9))
    sold = demand - lost
    columns = {"stock": stock, "a": np.diff(stock, prepend=9) + sold, "b": sold, "sales": demand}
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=120), **columns}), lost[1:]


def test_sales_are_found_by_their_balance_and_not_by_their_name(tables):
    frame, lost = daily_ledger()
    found = tables(shuffled(frame))
    assert "'b' was taken as the sales, because it balances" in repr(found["conclusion"])
    estimates = found["estimates"]
    assert estimates["trusted"].all()
    assert estimates["lower"].iloc[0] <= lost.sum() <= estimates["upper"].iloc[0]
    wanted = frame["sales"][1:].mean()
    assert estimates.loc["demand per day", "estimate"] == pytest.approx(wanted, rel=0.03)
    plain = frame["b"][1:][frame["stock"] > 0].mean()
    assert f"from the sales in the others, is {plain:.4g} per day" in repr(found["conclusion"])
    rng = Study("your_data/censored_demand", {"seed": 0, "output_dir": None}).rng("fit")
    direct = fit_censored_demand(frame["stock"], sales=frame["b"], rng=rng)
    np.testing.assert_allclose(figures(found)[0], direct.total_demand, rtol=1e-5)

    without = tables(frame, sales="")
    assert "may be topped up in most periods" in without["conclusion"].lead
    assert not without["estimates"]["trusted"].any()


def test_a_stock_that_never_ran_out_is_still_told_its_demand(tables):
    frame, _ = daily_ledger()
    found = tables(frame[["date", "stock", "b"]].assign(stock=frame["stock"] + 5), sales="b")
    assert "never ran out" in found["conclusion"].lead
    assert f"met or not, was {frame['b'][1:].mean():.3g}" in repr(found["conclusion"])


def test_named_sales_need_not_balance_and_lose_only_their_odd_cell(tables):
    frame = daily_ledger()[0][["date", "stock", "b"]].rename(columns={"stock": "left"})
    frame.loc[50, "b"] = -2
    found = tables(frame, sales="B", restocked=True)
    assert found["fit"].trusted
    assert len(found["periods"]) == 120
    assert "Row 52 was set aside" in repr(found["conclusion"])
    assert "because it balances" not in repr(found["conclusion"])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["opening", "copy", "ordered", "one", "received", "sold"], "sold"),
        (["ordered", "sold"], "sold"),
        (["blanks", "remarked"], "remarked"),
        (["opening", "copy", "ordered", "one", "received", "change"], ""),
    ],
)
def test_only_a_column_that_balances_is_taken_for_sales(tmp_path, names, expected):
    demand = np.random.default_rng(0).poisson(1.2, 200)
    stock, lost = restock(demand, up_to=8, every=7)
    frame = pd.DataFrame({"stock": stock[1:], "opening": stock[:-1], "sold": demand - lost[1:]})
    frame = frame.assign(copy=stock[1:], ordered=demand, one=1, change=-np.diff(stock))
    frame["received"] = frame["sold"] - frame["change"]
    frame["blanks"] = frame["received"].replace(0, np.nan)
    frame["remarked"] = frame["sold"].astype(str).mask(frame.index == 9, "recount")
    frame.to_csv(tmp_path / "ledger.csv", index=False)
    table = open_table(tmp_path / "ledger.csv", Options())
    assert find_sales(table, names, table.cells.index.to_series(), frame["stock"]) == expected


def test_an_answer_that_is_not_trusted_says_so_first(tables):
    found = tables(ledger(0, up_to=130)[0], omega=1)
    text = repr(found["conclusion"])
    assert text.startswith("These data do not determine the lost demand: stock is refilled")
    assert "95%" not in text
    assert not found["estimates"]["trusted"].any()


def test_a_mistyped_level_is_named_by_its_date(tables):
    stock, _ = simulate(299, np.random.default_rng(0))
    stock[200] = 900
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=300), "stock": stock})
    found = tables(frame.drop(range(50, 60)), memory=1)
    assert "at date 2024-07-20, far more than at any other time" in found["conclusion"].lead


def test_each_series_gives_what_it_would_alone(tables):
    parts = {"north": ledger(1, up_to=70), "south": ledger(2, up_to=130)}
    frames = {site: frame for site, (frame, _) in parts.items()}
    frames["west"] = frames["north"].assign(stock=0)
    whole = shuffled(pd.concat(frames, names=["site"]).reset_index(0))
    with pytest.raises(ValueError, match="3 series.*-p by site"):
        tables(whole)
    together = tables(whole, by="site")
    for site, (_, lost) in parts.items():
        alone = figures(tables(whole, where=f"site={site}"))
        np.testing.assert_allclose(figures({"estimates": together["estimates"].loc[site]}), alone)
        assert alone[0, 1] <= lost <= alone[0, 2]
    assert "constant at zero" in together["series"].loc["west", "reason"]


def as_year_and_month(frame):
    parts = frame.assign(year=frame["date"].dt.year, month=frame["date"].dt.month)
    return parts.sort_values(["year", "month"], ascending=[False, True]).drop(columns="date")


def with_drifting_stamps(frame):
    seconds = 300 * np.arange(len(frame)) + np.random.default_rng(0).integers(4, size=len(frame))
    return frame.assign(date=pd.Timestamp("2024-03-01") + pd.to_timedelta(seconds, "s"))


def with_a_side_note(frame):
    lines = frame.to_csv(index=False).splitlines()
    return "\n".join(line + (",,days empty,3" if n == 4 else ",,,") for n, line in enumerate(lines))


@pytest.mark.parametrize("shape", [as_year_and_month, with_drifting_stamps, with_a_side_note])
@settings(max_examples=2, deadline=None, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 999))
def test_a_ledger_gives_the_same_loss_in_any_shape(tables, shape, seed):
    frame, _ = ledger(seed, up_to=80)
    np.testing.assert_allclose(figures(tables(shape(frame))), figures(tables(frame)))


def test_an_awkward_name_stays_text(tables):
    frame = ledger(1, up_to=70)[0].set_axis([f"{AWKWARD} t", AWKWARD], axis="columns")
    found = tables(frame)
    assert Path("out/figures/censored_demand.png").stat().st_size  # "$\\frac$" would not render
    assert "<b>" not in found["conclusion"]._repr_html_()
    saved = [pd.read_csv(path, header=None, dtype=str) for path in Path("out/tables").iterdir()]
    cells = pd.concat(table.stack() for table in saved).dropna()
    assert cells.str.contains(AWKWARD, regex=False).any()
    assert not cells.str.startswith("=").any()


def shop(**cells):
    """Return a sound file, under a title, with the given cells put in spreadsheet row 9."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=60)
    frame = pd.DataFrame(
        {"day": days, "left": days + pd.Timedelta(days=2), "n": rng.poisson(9, 60)}
    )
    frame = frame.assign(x=rng.normal(size=60), flat=3, twice=lambda rows: 2 * rows["x"]).astype(
        str
    )
    for name, cell in cells.items():
        frame.loc[5, name] = cell
    return "Shop 7\n\n" + frame.to_csv(index=False)


STOCK = {"time": "day", "stock": "n"}


@pytest.mark.parametrize(
    ("content", "parameters", "message"),
    [
        (shop(), {"time": "day"}, "set stock to one of 'n', 'x', 'flat', 'twice'$"),
        (shop(), {"stock": "n"}, "set time to one of 'day', 'left'$"),
        (shop(n="-1"), STOCK, "column 'n', row 9: '-1' is negative"),
        (shop(n="inf"), STOCK, "column 'n', row 9: 'inf' is not finite"),
        (shop(n="0"), STOCK | {"floor": 1}, "row 9: '0' is below the floor of 1"),
        (shop(), STOCK | {"floor": "low"}, "floor.* is 'low'"),
        (shop(), STOCK | {"stock": "flat"}, "'flat'.* constant"),
        (shop(), STOCK | {"sales": "sold"}, "no column 'sold'; set sales to"),
        (shop(), STOCK | {"sales": "n"}, "both stock and sales"),
        (shop(), STOCK | {"restocked": True, "omega": 1}, "restocked is True, but omega"),
        (shop(), STOCK | {"omega": -1}, "omega is -1"),
        (shop(), STOCK | {"covariates": ["x", "twice"]}, "'twice'.* collinear"),
        ("time,n\n1,1\n2,3\n4,2\n6,5\n8,1\n", {}, "more than one .* apart"),
        ("n\n1\n2\n", {}, "'n'.* too few rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
@pytest.mark.usefixtures("_no_row_spared")
def test_bad_input_is_refused_in_one_line(run, content, parameters, message):
    with pytest.raises(ValueError, match=message) as caught:
        run("censored_demand", content, **parameters)
    assert "\n" not in str(caught.value)


def test_a_year_alone_draws_one_caution_about_the_order(tables):
    frame, _ = ledger(1, up_to=70)
    told = repr(tables(frame.assign(year=frame.pop("date").dt.year))["conclusion"])
    assert "no whole time could be made of 'year'" in told
    assert "no column of times" not in told
