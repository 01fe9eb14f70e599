"""The real notebooks against the real published tables: verdicts can fail, and FRED files load."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.study.datasets import jolts
from tests.notebooks import running


def run(name, **options):
    return running.run(f"fendick_2013/{name}", **options)


def verdicts_on_long_series(folder):
    """Return the verdicts on rho, theta and tau from the longest series of Tables 2 and 4."""
    run("net_input_estimation", until='score_table("Table 4"', output_dir=str(folder))
    tables = [pd.read_csv(folder / f"tables/table_0{number}.csv") for number in (2, 4)]
    return [table["verdict"][:3].tolist() for table in tables]


def simulate_with(monkeypatch, **factors):
    single = NetInput.single

    def wrong(**given):
        return single(**{key: value * factors.get(key, 1) for key, value in given.items()})

    monkeypatch.setattr(NetInput, "single", wrong)


def test_the_right_model_reproduces_the_tables(tmp_path):
    assert verdicts_on_long_series(tmp_path) == [["reproduced"] * 3] * 2


def test_a_wrong_theta_differs(tmp_path, monkeypatch):
    simulate_with(monkeypatch, theta=1.15)
    assert verdicts_on_long_series(tmp_path) == [["reproduced", "differs", "reproduced"]] * 2


def test_a_swapped_sign_of_tau_differs(tmp_path, monkeypatch):
    simulate_with(monkeypatch, tau=-1)
    assert [row[2] for row in verdicts_on_long_series(tmp_path)] == ["differs"] * 2


@pytest.mark.parametrize(("factors", "column"), [({"theta": 1.2}, "θ"), ({"tau": -1}, "τ")])
def test_a_wrong_model_differs_in_the_dm_table(factors, column, tmp_path, monkeypatch):
    simulate_with(monkeypatch, **factors)
    run("dm_algorithm", until='score_table("Table 6"', output_dir=str(tmp_path), jobs=1)
    table = pd.read_csv(tmp_path / "tables/table_06.csv")
    assert table["verdict"][table["claim"].str.endswith(column)].tolist() == ["differs"] * 8


def downloads(folder, data, date_column, spell):
    files = {}
    for name, code in {"openings": "JTUJOL", "hires": "JTUHIL", "separations": "JTUTSL"}.items():
        rows = [f"{spell(month)},{value}" for month, value in data[name].items()]
        path = folder / f"{code}.csv"
        path.write_text("\n".join([f"{date_column},{code}", *rows]))
        files[f"{name}_file"] = str(path)
    return files


@pytest.mark.parametrize(
    ("date_column", "spell", "dayfirst"),
    [
        ("observation_date", lambda month: f"{month:%Y-%m-%d}", None),
        ("DATE", lambda month: f"{month.month}/1/{month:%y}", False),
        ("DATE", lambda month: f"01/{month:%m/%Y}", True),
    ],
)
def test_fred_downloads_give_the_bundled_data(date_column, spell, dayfirst, tmp_path):
    files = downloads(tmp_path, jolts(), date_column, spell)
    names = run("job_openings", until="jolts_downloads", dayfirst=dayfirst, **files)
    pd.testing.assert_frame_equal(names["data"], jolts().astype(float), check_index_type=False)


def test_the_jobs_notebook_runs_on_other_months_without_judging(tmp_path):
    files = downloads(tmp_path, jolts()["2010":], "DATE", lambda month: f"{month:%Y-%m-%d}")
    run("job_openings", output_dir=str(tmp_path / "out"), steps=50, repeats=2, **files)
    assert set(pd.read_csv(tmp_path / "out/claims.csv")["verdict"]) == {"not judged"}
    assert pd.read_csv(tmp_path / "out/tables/lost_hires_by_year.csv")["year"].max() == 2018


def test_one_download_alone_is_refused():
    with pytest.raises(ValueError, match="give all of"):
        run("job_openings", hires_file="JTUHIL.csv")


def test_capping_the_slopes_is_least_squares_under_inequality_4_7():
    names = run("job_openings", until="def regress")
    sums, cap = names["flow_sums"], 1 + 1 / 11
    z = np.diff(names["stock"]) + np.r_[np.zeros(11), 0.5 * sums[1]]  # so that the cap binds
    recent = np.convolve(z[:-1], np.ones(11), "valid")
    design = np.column_stack([recent, *sums, np.ones_like(recent)])
    first, second = (np.var(w, ddof=1) / np.cov(recent, w)[0, 1] for w in sums)
    bounds = LinearConstraint([[1, 0, 0, 0], [1, first, 0, 0], [1, 0, second, 0]], ub=cap)
    best = minimize(
        lambda xi: np.mean((recent + z[11:] - design @ xi) ** 2),
        np.zeros(4),
        constraints=bounds,
        method="SLSQP",
        tol=1e-14,
    )
    assert np.max(bounds.A @ best.x) == pytest.approx(cap)
    _, level, slope, _ = names["regress"](z, sums, 11, cap)
    np.testing.assert_allclose(level + (slope + 1) * recent, design @ best.x, atol=1e-5)
