"""In a kernel, parameters are live, and no order of cells gets a verdict on other settings."""

import pandas as pd
import pytest
import yaml
from jupyter_client.manager import start_new_kernel

from queuelib.study import catalogue
from tests.notebooks.running import code_cells

NAME = "patterson/lake_erie"
PARAMETERS, SET_UP, *BODY = [cell.source for cell in code_cells(NAME)]
TABLE_4 = next(source for source in BODY if 'score_table("Table 4"' in source)
UP_TO_TABLE_4 = BODY[: BODY.index(TABLE_4)]
JUDGED, NOT_JUDGED = "printed cells are in our ranges", "not judged"


class Reader:
    """Runs cells, and keeps each output that can be updated as it would now look."""

    def __init__(self, client):
        self.client, self.updated, self.updates = client, {}, []

    def __call__(self, *sources):
        """Run the cells, and return the last one's text."""
        for source in sources:
            self.texts = []
            reply = self.client.execute_interactive(source, output_hook=self._take, timeout=300)
            if reply["content"]["status"] == "error":
                return reply["content"]["evalue"]
            if source == SET_UP:
                self.notice_id = list(self.updated)[-1]
        return "\n".join(self.texts)

    def _take(self, message):
        content = message["content"]
        text = content.get("text") or content.get("data", {}).get("text/plain", "")
        if name := content.get("transient", {}).get("display_id"):
            self.updated[name] = text
            self.updates.append((message["msg_type"], text))
        elif text:
            self.texts.append(text)

    @property
    def notice(self):
        return self.updated[self.notice_id]

    def run_to_table_4(self, change=""):
        return self(f"{PARAMETERS}\n{change}", SET_UP, *UP_TO_TABLE_4, TABLE_4)


@pytest.fixture(scope="module")
def client():
    manager, client = start_new_kernel()
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.fixture
def reader(client):
    """A reader who has just run everything at the paper's setting, whatever went before."""
    reader = Reader(client)
    assert JUDGED in reader.run_to_table_4()
    assert reader.notice == ""
    return reader


def test_a_new_seed_moves_the_draws_and_is_still_judged(reader):
    draw = "study.rng('x').random(), study.replicate(lambda rng: rng.random(), 1, 'x')"
    before = reader(draw)
    assert reader("seed = 1", draw) != before
    assert "seed is 1 in place of 0" in reader.notice
    assert JUDGED in reader(TABLE_4)
    assert reader("seed = 0", draw) == before


def test_a_changed_parameter_ends_the_verdicts_and_is_announced(reader):
    table = reader("short_stay = 20", TABLE_4)
    assert NOT_JUDGED in table
    assert "≠" not in table
    assert "short_stay is 20 in place of 10.0" in reader.notice
    assert "The text describes the paper's setting" in reader.notice


@pytest.mark.parametrize(
    "afterwards",
    [[], [SET_UP], [SET_UP, *UP_TO_TABLE_4[:2]], [SET_UP, *reversed(UP_TO_TABLE_4)]],
    ids=["nothing", "set-up", "some cells", "all cells backwards"],
)
def test_putting_a_value_back_does_not_bless_the_results_that_it_left(reader, afterwards):
    reader("short_stay = 20", *UP_TO_TABLE_4, PARAMETERS, *afterwards)
    assert NOT_JUDGED in reader(TABLE_4)
    assert "Results from other values may remain" in reader.notice


def test_a_loop_that_ends_on_the_papers_value_is_not_trusted(reader):
    reader("for short_stay in (5.0, 10.0):\n    runs.loc[1:3, 'stay'] /= 2")
    assert NOT_JUDGED in reader(TABLE_4)


def test_a_change_that_nothing_used_costs_nothing(reader):
    assert JUDGED in reader("short_stay = 20", PARAMETERS, TABLE_4)
    assert reader.notice == ""


def test_a_value_that_is_not_allowed_is_refused_wherever_the_reader_goes_on(reader):
    assert reader("repeats = 1", TABLE_4) == "repeats is 1: give 2 or more"
    assert reader.notice == "repeats is 1: give 2 or more."


def test_other_knots_get_their_own_labels(reader):
    table = reader.run_to_table_4("knots = [126, 140, 155, 165, 175, 185, 189]")
    assert "days 126-140" in table
    assert "126-141" not in table


def test_saved_verdicts_and_their_record_follow_the_setting(reader, tmp_path):
    reader(f"output_dir = {str(tmp_path)!r}", *BODY)
    assert NOT_JUDGED not in set(pd.read_csv(tmp_path / "claims.csv").verdict)
    reader("long_stay = 20", BODY[-1])
    assert set(pd.read_csv(tmp_path / "claims.csv").verdict) == {NOT_JUDGED}
    record = (tmp_path / "parameters_used.yaml").read_text("utf-8")
    usual = catalogue.find(NAME).defaults
    assert yaml.safe_load(record) | {"output_dir": None} == usual | {"long_stay": 20}
    assert ("claims.csv" in record, "table_04.csv" in record) == (True, False)


def test_a_slow_cell_shows_its_progress_only_where_nbval_does_not_look(reader):
    reader.updates.clear()
    slow = "import time\nstudy.replicate(lambda rng: time.sleep(0.1), 40, 'waits');"
    assert reader(slow) == ""
    first, *_, last = reader.updates
    assert (first, last) == (("display_data", ""), ("update_display_data", ""))
    assert any("of 40 repeats (waits)" in text for _, text in reader.updates)


def test_a_function_that_uses_the_study_can_go_to_a_worker(reader):
    sent = "import cloudpickle\ncloudpickle.loads(cloudpickle.dumps(lambda: study.rng('x')))()"
    assert reader(sent + ".random()") == reader("study.rng('x').random()")
