"""Every deliberate change to a release's answers, with its reason.

Only a wrong result may be changed. Tell users of it in `docs/upgrading.md`.
"""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Correction:
    """Answers that must differ from those of some releases, and must agree with the truth."""

    releases: str  # each of the first three is a list of words
    routes: str
    cases: str
    reason: str
    quantity: str = ""  # how the quantities that moved begin; the others stay pinned
    only_limits: bool = False  # whether the estimate stays pinned
    way_back: dict | None = None  # notebook parameters that still give the release's answer

    def covers(self):
        return [
            (release, case, route)
            for release in self.releases.split()
            for case in self.cases.split()
            for route in self.routes.split()
        ]


@dataclass(frozen=True)
class Change:
    """Numbers in the tables of a release's copy of a notebook that must no longer be the same."""

    releases: str
    notebook: str
    numbers: str  # a regular expression for the start of "table/column"; the first match counts
    reason: str
    within: float = inf  # how far they may move, as a share; by default they may even go


BAND = "The band did not allow for a crowded window's ends, or for misfit at the entries' cycles."
DRAWS = "DM draws from the same law by rejection, and so uses other random numbers."
PAIRS = "Rows that were pairs were fitted as if they were not."
WINDOW = "The window ran on to the last end, so time without records counted as time of no arrival."
ROOT = "A forecast's draws hung on the signs of eigenvectors, and so on the processor."
STAND_INS = "The stand-ins for whole studies ignored the correlation between cells."

CORRECTIONS = [
    Correction(
        "640de1a",
        "function command",
        "stock_delivered",
        "The queue's model read each delivery as a sign of lost demand.",
    ),
    Correction(
        "640de1a",
        "command",
        "census_dated census_numbered census_hourly_gaps census_workbook census_weekday "
        "census_two_wards census_fiscal_years",
        "From a census alone, bunched arrivals gave a narrow interval around a wrong stay.",
        only_limits=True,
    ),
    Correction(
        "640de1a",
        "command",
        "surveys_dated surveys_few",
        "Without knots, steps filled off-seasons with arrivals and flattened a run.",
        way_back={"method": "gls"},
    ),
    Correction(
        "640de1a",
        "function command",
        "gate_numbered",
        BAND,
        quantity="50%",
        only_limits=True,
    ),
    Correction("640de1a", "command", "gate_paired", PAIRS, quantity="50%"),
    Correction(
        "3054412", "command", "gate_paired", PAIRS, quantity="50%", way_back={"paired": False}
    ),
    Correction(
        "640de1a 3054412",
        "function",
        "spells_dated spells_timed spells_open",
        WINDOW,
    ),
    Correction(
        "3054412",
        "command",
        "census_fiscal_years",
        "Years that begin in April were sorted by the calendar.",
    ),
    Correction(
        "3054412",
        "command",
        "gate_running_count",
        "A running count of those inside was taken for the number who passed.",
    ),
    Correction(
        "3054412",
        "function",
        "table_first_row_m",
        "A first row of just 'M,' was dropped as a row of units.",
        quantity="rows",
    ),
    Correction(
        "3054412",
        "function",
        "table_sparse_unnamed",
        "A sparse column with no name was dropped as a side note.",
        quantity="columns",
    ),
]

# Under other random numbers, DM's main estimates stay within 5%. Its spreads, and what rests on the
# few repeats of a small run, are left free here: the copies of 3054412 pin them.
CHANGED_IN_COPIES = [
    Change("640de1a", "beyond/censored_demand", "against_dm/", DRAWS),
    Change("640de1a", "beyond/jobs_forecast", "jobs_(errors|r_squared)/", DRAWS, 0.05),
    Change("640de1a", "fendick_2013/dm_algorithm", "table_0[678]/|cost_of_hiding/", DRAWS, 0.05),
    Change("640de1a", "fendick_2013/dm_algorithm", "bias_in_tau/|claims/", DRAWS),
    Change("640de1a", "fendick_2013/graduated_boundaries", "table_09/", DRAWS),
    Change(
        "640de1a",
        "fendick_2013/job_openings",
        "sensitivity/|lost_hires|table_1[01]/reproduced",
        DRAWS,
        0.05,
    ),
    Change(
        "640de1a",
        "fendick_2013/job_openings",
        "inequality_4_7/|revisions/|which_omega/|claims/|table_12/|table_1[01]/(low|high)",
        f"{DRAWS} The tolerances now come from measured revisions.",
    ),
    Change("640de1a", "prieger/monte_carlo", "table_0[123]/(low|high)", STAND_INS, 0.02),
    Change("640de1a 3054412", "beyond/sojourn", "sojourn_checks/", "Lost exits are allowed for."),
    Change("640de1a 3054412", "beyond/flights", "flights_mean_air_time/", WINDOW, 0.01),
    Change("3054412", "your_data/sojourn", "estimates/trusted", "Only the fit's checks count."),
    Change("640de1a", "beyond/sojourn", "sojourn_error_by_(load|size)/(spectral|band)", BAND),
    Change("640de1a", "your_data/sojourn", "(estimates|distribution)/(lower|upper)", BAND, 0.1),
    Change("640de1a 3054412 07ed6a9", "beyond/rates", "coverage/no gaps % covered", ROOT, 0.02),
    Change("640de1a 3054412 07ed6a9", "beyond/rates", "coverage/no gaps s.e.", ROOT),
]
