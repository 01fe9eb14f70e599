"""The ``queuelib`` command. Heavy imports wait until the arguments have been checked."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from queuelib.errors import InputError
from queuelib.locations import PUBLISHED_RUN
from queuelib.runner.console import complain, say
from queuelib.study import catalogue


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="queuelib",
        description="Reproduce five papers on what a queue hides, or use their methods yourself.",
    )
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    listing = command("list", "show the notebooks, what each reproduces, and its parameters")
    batch = command("reproduce", "run notebooks in a batch and score the papers' claims")
    single = command("run", "run one notebook with your parameters, into a new folder")
    compare = command("compare", "say whether a run's results agree with the published ones")
    copy = command("copy", "write editable copies of the notebooks into a folder")

    for each in (listing, batch):
        each.add_argument("names", nargs="*", metavar="NAME", help="a notebook or a folder of them")
    batch.add_argument("--quick", action="store_true", help="use small sizes, and judge nothing")
    batch.add_argument("--resume", action="store_true", help="skip what is already up to date")
    batch.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="send replications to Dask")
    single.add_argument("name", metavar="NAME", help="a notebook, such as your_data/sojourn")
    single.add_argument(
        "-p", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="set a parameter"
    )
    for each in (batch, single):
        each.add_argument(
            "--out", type=Path, default=Path(), metavar="DIR", help="where to write (default: here)"
        )
    compare.add_argument(
        "run", type=Path, metavar="RUN", help="a run folder, such as papermill_runs/paper"
    )
    compare.add_argument(
        "other", type=Path, nargs="?", metavar="OTHER", help="a second one (default: the published)"
    )
    copy.add_argument("folder", type=Path, metavar="DIR", help="no file in it is overwritten")
    return parser


def _shield_values(words: list[str]) -> list[str]:
    """Put a space before each VALUE, or argparse would take ``-1e-3`` or ``-in`` for a flag."""
    shielded = list(words)
    for position in range(len(words) - 2):
        if shielded[position] == "-p":
            shielded[position + 2] = " " + words[position + 2]
    return shielded


def _list(arguments: argparse.Namespace) -> int:
    for notebook in catalogue.select(arguments.names):
        say(f"{notebook.name}: {notebook.title}\n  {notebook.purpose}")
        for name, parameter in notebook.parameters.items():
            say(f"    {f'{name} = {parameter.default!r}':<32}  {parameter.help}")
        say("")
    return 0


def _reproduce(arguments: argparse.Namespace) -> int:
    notebooks = catalogue.select(arguments.names)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs is {arguments.jobs}: give 1 or more")
    from queuelib.runner.commands import reproduce

    options = {key: getattr(arguments, key) for key in ("quick", "resume", "jobs", "scheduler")}
    return reproduce(notebooks, arguments.out, **options)


def _run(arguments: argparse.Namespace) -> int:
    notebook = catalogue.find(arguments.name)
    parameters = {key: notebook.parse(key, text.removeprefix(" ")) for key, text in arguments.p}
    if "output_dir" in parameters:
        raise InputError("output_dir is set by the command: choose the place with --out DIR")
    from queuelib.runner.commands import run

    return run(notebook, parameters, arguments.out)


def _compare(arguments: argparse.Namespace) -> int:
    from queuelib.runner.agreement import compare
    from queuelib.runner.results import Results

    agreement = compare(Results(arguments.run), Results(arguments.other or PUBLISHED_RUN))
    for line in agreement.statement():
        say(line)
    return agreement.status


def _copy(arguments: argparse.Namespace) -> int:
    copies = {
        arguments.folder / f"{notebook.name}{suffix}": notebook.path.with_suffix(suffix)
        for notebook in catalogue.select([])
        for suffix in (".py", ".ipynb")
    }
    if taken := next((path for path in copies if path.exists()), None):
        raise InputError(f"{taken} exists already: choose another folder")
    for path, source in copies.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.read_bytes())  # the contents alone: the install may be read-only
    say(f"Copied {len(copies) // 2} notebooks into {arguments.folder}; open them in JupyterLab.")
    return 0


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Treat `kill` and a closed terminal as Ctrl-C, once: a repeat must not cut the cleanup."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    signals = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    heeded = [each for each in signals if signal.getsignal(each) != signal.SIG_IGN]  # as in nohup
    earlier = {each: signal.signal(each, interrupt) for each in heeded}
    try:
        yield
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)


def main(words: list[str] | None = None) -> int:
    """Run a command, and return its exit status.

    That is 1 if a notebook fails or two runs differ, 2 on bad input, and 130 when interrupted.
    """
    arguments = _parser().parse_args(_shield_values(sys.argv[1:] if words is None else words))
    actions = {
        "list": _list,
        "reproduce": _reproduce,
        "run": _run,
        "compare": _compare,
        "copy": _copy,
    }
    with _signals_interrupt():
        try:
            return actions[arguments.command](arguments)
        except (InputError, OSError) as error:
            complain(str(error))
            return 2
        except KeyboardInterrupt:
            complain("interrupted; what had finished is kept")
            return 130
