"""The arrivals notebook, judged by the tables that it saves and by its conclusion."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from queuelib import fit_arrivals

ZONE = "America/New_York"
LIMITS = ["estimate", "lower", "upper"]


@pytest.fixture
def answer(run):
    """Return a function that runs the notebook, and gives its saved tables and its conclusion."""

    def run_arrivals(content, **parameters):
        found = run("arrivals", content, output_dir="out", jobs=1, **parameters)
        tables = {path.stem: pd.read_csv(path) for path in Path("out/tables").iterdir()}
        return tables, repr(found["analysis"].conclusion())

    return run_arrivals


def present(came, went, times):
    return np.searchsorted(np.sort(came), times) - np.searchsorted(np.sort(went), times)


def salmon_run(seed=0, size=20_000, stay=18, every=7):
    """Count a run that peaks on day 35, whose stays vary by a fifth, with errors of 10%."""
    rng = np.random.default_rng(seed)
    came, days = rng.normal(35, 8, size), np.arange(7, 85, every)
    fish = present(came, came + rng.gamma(25, stay / 25, size), days)
    return pd.DataFrame({"day": days, "fish": np.round(fish * rng.gamma(100, 0.01, len(days)))})


@pytest.fixture(scope="module")
def census():
    """Count hourly, over a clock change: four come an hour, and stay for 2 hours on average."""
    rng = np.random.default_rng(1)
    came = rng.uniform(-24, 432, 4 * 456)
    inside = present(came, came + rng.exponential(2, len(came)), np.arange(432))
    hours = pd.date_range("2024-03-02", periods=432, freq="h", tz=ZONE)
    return pd.DataFrame({"when": hours, "inside": inside})


def test_a_run_comes_right_from_its_mean_stay_alone(answer):
    surveys = salmon_run()
    tables, conclusion = answer(surveys, mean_stay=18)
    total, rates = tables["estimates"].iloc[0], tables["estimates"].iloc[1:]
    assert list(total.index) == ["quantity", "from", "to", *LIMITS, "trusted"]
    assert total["trusted"]
    assert surveys["fish"].max() <= total["lower"] < 20_000 < total["upper"] < 25_000
    assert rates.loc[rates["estimate"].idxmax(), "from"] == pytest.approx(35, abs=4)
    area = np.trapezoid(surveys["fish"], surveys["day"])
    assert tables["seasons"]["trapezoid"].item() == pytest.approx(area / 18)
    assert tables["sensitivity"]["total arrivals"].is_monotonic_decreasing
    assert tables["variation"]["stay_variation"].tolist() == [0.25, 0.5, 1, 1.5]
    assert 31 < float(re.search(r"highest near ([\d.]+)", conclusion)[1]) < 39


@pytest.mark.parametrize("options", [{"efficiency_error": 0.1}, {"knots": 5}])
def test_the_first_sentence_gives_the_interval_that_doubt_about_the_stay_would(answer, options):
    options |= {"mean_stay": 18, "stay_variation": 0.2}
    first = answer(salmon_run(), **options)[1].splitlines()[0]
    tables, doubted = answer(salmon_run(), stay_error=0.2, **options)
    lower, upper = tables["estimates"].loc[0, ["lower", "upper"]]
    limits = f"{round(lower, -1):,.0f} to {round(upper, -1):,.0f}"  # four significant digits
    assert f"stay of 18 time units as exact; {limits} with a 20% error" in first
    assert "as exact" not in doubted.splitlines()[0]


def test_one_short_season_leaves_the_others_standing(answer):
    runs = [salmon_run(year, 2000, every=21 if year == 1 else 7) for year in range(3)]
    years = pd.concat(run.assign(day=run["day"] + 365 * year) for year, run in enumerate(runs))
    tables, conclusion = answer(years, mean_stay=18, stay_variation=0.2)
    seasons, rows = tables["seasons"], tables["estimates"]
    assert seasons.iloc[:, -1].to_dict() == {0: True, 1: False, 2: True}
    np.testing.assert_allclose(seasons["estimate"][[0, 2]], 2000, rtol=0.1)
    assert rows["trusted"].tolist() == [False, *(rows["from"][1:] // 365 != 1)]
    assert conclusion.startswith("2 of the 3 seasons have a trusted total")
    assert all(f", {total:,.0f} " in conclusion for total in seasons["estimate"][[0, 2]])
    assert "in the season from 372 to 435, it takes 5 surveys" in conclusion


@pytest.mark.parametrize(("unit", "trusted"), [("day", False), ("hour", True), ("month", True)])
def test_the_unit_of_numbered_times_says_whether_a_day_lies_between_counts(answer, unit, trusted):
    counts = pd.DataFrame({"t": range(60), "n": np.random.default_rng(0).poisson(40, 60)})
    tables, conclusion = answer(counts, time="t", mean_stay=0.2, unit=unit, knots=1)
    assert tables["estimates"]["trusted"][0] == trusted
    assert ("cannot see a daily cycle" in conclusion) != trusted


@pytest.mark.parametrize(
    ("given", "service"),
    [
        ({}, 18),
        ({"stay_variation": 0.5}, stats.gamma(4, scale=4.5)),
        ({"stay_variation": 1.0}, stats.expon(scale=18)),
    ],
)
@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
def test_a_variation_that_was_given_is_obeyed(answer, given, service):
    surveys, allowances = salmon_run(), {"efficiency": 0.5, "stay_error": 0.1}
    direct = fit_arrivals(
        *map(surveys.get, surveys), service=service, method="smooth", **allowances
    )
    total = answer(surveys, mean_stay=18, **allowances, **given)[0]["estimates"].iloc[0]
    assert total[LIMITS].tolist() == pytest.approx([direct.total, *direct.total_conf_int()], 1e-4)


def test_each_season_has_its_total_and_steps_across_them_are_not_trusted(answer):
    days = [pd.date_range(f"{year}-07-15", periods=11, freq="4D") for year in (2021, 2022, 2023)]
    birds = pd.DataFrame({"date": np.concatenate(days)})
    birds["birds"] = np.random.default_rng(0).poisson(70, 33)
    tables, conclusion = answer(birds, mean_stay=3, stay_variation=0.5)
    rows = tables["estimates"].set_index("quantity")
    np.testing.assert_allclose(rows.loc["total in one season", "estimate"], [1003] * 3, rtol=0.1)
    assert rows.loc["total arrivals", "estimate"] == pytest.approx(3010, rel=0.06)
    assert set(rows["from"].str[5:7]) | set(rows["to"].str[5:7]) == {"07", "08"}
    assert "nothing is claimed between them" in conclusion

    tables, conclusion = answer(birds, mean_stay=3, knots=1)
    assert conclusion.startswith("These data do not determine the total arrivals")
    assert "95% interval" not in conclusion
    assert not tables["estimates"]["trusted"].any()


def test_sites_are_named_and_each_gives_what_it_would_alone(answer):
    sites = {"A": salmon_run(1, 1000), "B": salmon_run(2, 3000), "C": salmon_run(3, 500)}
    sites["C"].loc[4:8, "fish"] = -1
    both = pd.concat(sites, names=["site"]).reset_index("site")
    options = {"mean_stay": 18, "stay_variation": 0.2}
    with pytest.raises(ValueError, match="told apart by 'site'.*-p by site.*-p where site=A"):
        answer(both, **options)
    together = answer(both, by="site", **options)[0]["estimates"].set_index("site")
    assert "row 30: '-1.0' is negative" in together.loc["C", "reason"]
    alone = answer(sites["B"], **options)[0]["estimates"]
    np.testing.assert_allclose(together.loc["B", LIMITS], alone[LIMITS])
    pd.testing.assert_frame_equal(answer(both, where="site=B", **options)[0]["estimates"], alone)


def test_one_refusal_names_all_that_is_wanted(answer):
    both = pd.concat({"A": salmon_run(1), "B": salmon_run(2)}, names=["site"]).reset_index("site")
    with pytest.raises(ValueError, match="set count to .*set either mean_stay.*-p by site"):
        answer(both.assign(dead=both["fish"] // 3))


def test_a_year_and_a_day_apart_give_what_whole_dates_give(answer):
    dates, live = pd.date_range("2023-09-07", periods=6, freq="7D"), [0, 40, 130, 90, 20, 0]
    apart = pd.DataFrame({"Year": 2023, "Day": dates.strftime("%d-%b"), "Live": live})
    whole = answer(pd.DataFrame({"date": dates, "Live": live}), mean_stay=10)[0]["estimates"]
    pd.testing.assert_frame_equal(answer(apart, mean_stay=10)[0]["estimates"], whole)
    assert whole["estimate"][0] == pytest.approx(7 * sum(live) / 10, rel=0.05)


def test_repeated_times_are_not_averaged_in_silence(answer):
    north = pd.DataFrame({"Julian day": range(60, 90), "Dunlin": [5, 7, 6] * 10})
    assert "row 32 repeats a time" in answer(pd.concat([north, north]), mean_stay=4, knots=1)[1]


@pytest.mark.parametrize("knots", [3, None])
def test_every_shape_of_file_gives_the_clean_result(answer, census, knots):
    blank = census.assign(inside=census["inside"].mask(census.index % 7 == 3))
    options = {"mean_stay": 2, "stay_variation": 0.99, "unit": "hour", "knots": knots}
    clean = answer(blank.dropna(), **options)[0]["estimates"]
    assert clean["estimate"][0] == pytest.approx(4 * 431, rel=0.1)
    messy = blank.assign(when=blank["when"].dt.tz_localize(None)).sample(frac=1, random_state=0)
    messy = "\ufeffBericht\n\n" + messy.rename(columns=lambda name: f" {name.upper()} ").to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False
    )
    found = answer(messy, timezone=ZONE, **options)[0]["estimates"]
    np.testing.assert_allclose(found[LIMITS], clean[LIMITS], rtol=1e-6)


@pytest.mark.parametrize(
    ("given", "service"),
    [
        ({"mean_stay": 2, "count": "inside"}, stats.expon(scale=2)),
        ({"mean_stay": 2, "stay_variation": 0.5, "count": "inside"}, stats.gamma(4, scale=0.5)),
        ({"stays": "stay"}, [1, 2, 3]),
    ],
)
def test_steps_take_the_stay_as_a_law_or_a_sample(answer, census, given, service):
    census, knots = census.head(97), ["2024-03-02", "2024-03-04", "2024-03-06"]
    edges = pd.DatetimeIndex(knots, tz=ZONE)
    direct = fit_arrivals(*map(census.get, census), service=service, knots=edges, unit="h")
    sampled = census.assign(stay=pd.Series([1.0, 2, 3]))
    found = answer(sampled, unit="hour", knots=knots, timezone=ZONE, **given)[0]["estimates"]
    np.testing.assert_allclose(found["estimate"], [direct.total, *direct.params])


def test_an_awkward_name_stays_text(run):
    awkward = '=_<b>"a" $\\frac$'
    frame = salmon_run().set_axis([f"{awkward} t", awkward], axis="columns")
    found = run("arrivals", frame, time=f"{awkward} t", mean_stay=18, output_dir="out")
    assert Path("out/figures/arrivals.png").stat().st_size > 0  # "$\\frac$" would not render
    assert "<b>" not in found["analysis"].conclusion()._repr_html_()
    saved = [pd.read_csv(path, header=None, dtype=str) for path in Path("out/tables").iterdir()]
    cells = pd.concat(table.stack() for table in saved).dropna()
    assert cells.str.contains(awkward, regex=False).any()
    assert not cells.str.startswith("=").any()


def counted(**cells):
    """Return a sound file, under a title, with the given cells put in spreadsheet row 9."""
    frame = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=20), "n": range(20)})
    frame = frame.assign(flat=3).astype(str)
    for name, cell in cells.items():
        frame.loc[5, name] = cell
    return "Pond 7\n\n" + frame.to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "parameters", "message"),
    [
        (counted(), {"count": "flat"}, "'flat'.* is constant"),
        (counted(), {"mean_stay": None}, "set either mean_stay"),
        (counted(), {"mean_stay": 0}, "mean_stay is 0"),
        (counted(), {"unit": "moon"}, "unit is 'moon'"),
        (counted(), {"knots": 99}, "use fewer knots"),
        (counted(), {"efficiency": 70}, "efficiency is 70"),
        (counted(), {"efficiency": 0.7, "knots": 2}, "efficiency is not used by 'gls'"),
        (counted(n="-1"), {}, "column 'n', row 9: '-1' is negative"),
        (counted(day="NA"), {}, "column 'day', row 9: 'NA' is missing"),
        ("t,n\n1/2/24,1\n1/3/24,2\n", {}, "row 2: .* dayfirst"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
@pytest.mark.usefixtures("_no_row_spared")
def test_bad_input_gets_one_clear_line(run, content, parameters, message):
    with pytest.raises(ValueError, match=message) as caught:
        run("arrivals", content, **{"count": "n", "mean_stay": 2} | parameters)
    assert "\n" not in str(caught.value)
