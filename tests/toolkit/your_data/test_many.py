"""A file of several series: the same numbers wherever they are fitted, and how they are told."""

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from tests.oracles.censored_demand import restock

DAYS = pd.date_range("2024-01-01", periods=61)


def shops(**up_to):
    """Return each shop's stock, which is topped up weekly against a demand of 70."""
    rng = np.random.default_rng(0)
    stocks = {
        shop: pd.Series(restock(rng.poisson(10, 60), up_to=level, every=7)[0], DAYS)
        for shop, level in up_to.items()
    }
    return pd.concat(stocks, names=["shop", "date"]).rename("QTY ON HAND").reset_index()


def stays(start):
    rng = np.random.default_rng(0)
    nights = rng.exponential(4, 600).round()
    return pd.DataFrame({start: rng.choice(DAYS, 600), "nights": nights})


def test_cores_and_a_cluster_give_the_same_tables(run, tmp_path):
    content = shops(north=55, south=60, east=200)
    content.loc[content["shop"] == "east", "QTY ON HAND"] = 0

    def saved(folder, **workers):
        run("censored_demand", content, by="shop", output_dir=folder, **workers)
        return {
            path.name: path.read_text("utf-8") for path in (tmp_path / folder / "tables").iterdir()
        }

    alone = saved("alone", jobs=1)
    series = pd.read_csv(tmp_path / "alone/tables/series.csv", index_col=0)
    assert (series["estimate"] > 0).to_dict() == {"east": False, "north": True, "south": True}
    assert saved("cores", jobs=2) == alone
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        assert saved("cluster", scheduler=cluster.scheduler_address) == alone


def test_the_conclusion_names_the_series_at_either_end(run):
    content = shops(north=55, south=200)
    told = run("censored_demand", content, by="shop", jobs=1)["analysis"].conclusion()
    assert told.lead == "The answer can be trusted for 2 of 2 series."
    assert "from 0 (south) to " in told.opening[0]
    assert "(north), with a median" in told.opening[0]


def test_the_conclusion_counts_the_series_of_each_kind(run):
    content = shops(north=55, south=55, east=55)
    content.loc[20, "QTY ON HAND"] = 5000
    content.loc[content["shop"] == "east", "QTY ON HAND"] = 0
    told = run("censored_demand", content, by="shop", jobs=1)["analysis"].conclusion()
    assert told.lead == (
        "The answer can be trusted for 1 of 3 series. These data do not determine it for 1. "
        "Another 1 could not be fitted."
    )


def test_one_refusal_asks_for_the_stock_and_for_the_series(run):
    content = shops(north=55, south=60).rename(columns={"QTY ON HAND": "left"}).assign(price=3)
    with pytest.raises(ValueError, match=r"set stock to one of .*-p by shop,"):
        run("censored_demand", content)


@pytest.mark.parametrize("notebook", ["rates", "sojourn"])
def test_stays_from_several_places_are_pooled_aloud(run, notebook):
    rng = np.random.default_rng(0)
    start = np.sort(rng.uniform(0, 300, 600))
    content = pd.DataFrame({"start": start, "end": start + rng.exponential(2, 600)})
    content["Ward"] = rng.choice(["A", "B"], 600)
    assert "-p by can part them by 'Ward'" in repr(run(notebook, content)["analysis"].conclusion())
    assert "-p by" not in repr(run(notebook, content, where="ward=A")["analysis"].conclusion())


def test_stays_that_were_taken_for_counts_are_given_their_options(run):
    with pytest.raises(ValueError, match="-p start 'Seen on' -p duration nights"):
        run("rates", stays("Seen on"))
    named = run("rates", stays("Seen on"), start="Seen on", duration="nights")["fit"]
    pd.testing.assert_series_equal(run("rates", stays("Intake Date"))["fit"].params, named.params)


def test_what_no_check_can_test_is_told_once_for_all_series(run):
    counts = pd.DataFrame({"day": range(0, 56, 7), "fish": [0, 20, 150, 400, 380, 160, 30, 2]})
    content = pd.concat([counts.assign(stream=name) for name in "AB"])
    for choice in ({"by": "stream", "jobs": 1}, {"where": "stream=A"}):
        told = run("arrivals", content, mean_stay=10, stay_variation=0.3, **choice)["analysis"]
        assert repr(told.conclusion()).count("take the efficiency as exact") == 1


def test_several_censuses_with_their_flows_are_not_taken_for_stays(run):
    rng = np.random.default_rng(0)
    content = pd.MultiIndex.from_product([DAYS, ["A", "B"]], names=["date", "ward"]).to_frame()
    content[["patients", "arrivals", "departures"]] = rng.poisson([40, 8, 8], (len(content), 3))
    with pytest.raises(ValueError, match=r"set count .*-p by ward,.*-p admissions arrivals"):
        run("rates", content)


def test_the_table_of_series_has_one_unit(run):
    rng = np.random.default_rng(0)
    minutes = np.repeat([20, 30, 600], 500)
    start = DAYS[0] + pd.to_timedelta(rng.uniform(0, 60, 1500), "D").round("s")
    end = start + pd.to_timedelta(rng.exponential(minutes), "min").round("s")
    content = pd.DataFrame({"start": start, "end": end, "desk": minutes})
    series = run("rates", content, by="desk", jobs=1)["fit"]
    assert set(series["quantity"]) == {"mean stay in minutes"}
    assert series["estimate"].tolist() == pytest.approx([20, 30, 600], rel=0.15)
