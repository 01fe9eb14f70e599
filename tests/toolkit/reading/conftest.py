import pytest

from queuelib.toolkit.reading import Options, open_table


@pytest.fixture
def table_of(tmp_path):
    """Open lines of text, given between bars, as a table."""

    def save_and_open(lines, **options):
        (tmp_path / "t.csv").write_text(lines.replace("|", "\n") + "\n", encoding="utf-8")
        return open_table(tmp_path / "t.csv", Options(**options))

    return save_and_open
