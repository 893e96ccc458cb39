"""The command line: its options and exit statuses. It imports little, so that --help is quick."""

import argparse
import io
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from subsetsim.cli.terms import IN_OPTIONS
from subsetsim.errors import InputError, ModelError

CONVERGED, MODEL_FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130
_STATUSES = "exit status: 0 converged, 1 the model failed, 2 bad input, 3 finished unconverged"
_HOW = (
    "auto (the default) reaches a target by itself; bss is Bayesian subset simulation, subset is "
    "subset simulation, and mc is Monte Carlo"
)
_DEFAULTS = {
    "--target-cov": "0.02",
    "--max-evaluations": "300 for auto, 400 for bss; it sets the sample size of subset and mc",
    "--workers": "K",
    "--out": "FILE's name + _results",
}


class _Version(argparse.Action):
    """argparse's own action needs the text at once, and the metadata is slow to import."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata

        try:
            print(f"subsetsim {metadata.version('subsetsim')}")
        except metadata.PackageNotFoundError:
            print("subsetsim, of unknown version: it is not installed")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system sends it
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from subsetsim.cli import commands

        converged = getattr(commands, options.command)(options)
    except InputError as error:
        return _complain(str(error), BAD_INPUT)
    except ModelError as error:
        status = INTERRUPTED if error.interrupted else MODEL_FAILED
        return _complain(error.explanation.worded(IN_OPTIONS), status)
    except OSError as error:
        return _complain(f"{error.filename or 'error'}: {error.strerror or error}", BAD_INPUT)
    except KeyboardInterrupt:
        kept = "Finished evaluations are kept: the same command resumes."
        return _complain(f"Interrupted. {kept}", INTERRUPTED)
    return CONVERGED if converged else NOT_CONVERGED


def _complain(message: str, status: int) -> int:
    print(f"subsetsim: {message}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    purpose = "Estimate a small probability of failure from few runs of a simulator."
    parser = argparse.ArgumentParser("subsetsim", description=purpose, epilog=_STATUSES)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        texts: dict[str, Any] = {"help": purpose, "description": purpose, "epilog": _STATUSES}
        sub = commands.add_parser(name, allow_abbrev=False, **texts)
        sub.add_argument("file", type=Path, metavar="FILE", help="a problem file, in YAML")
        return sub

    command("check", "validate a problem file, show what it says, and run each model once")
    run = command("run", "estimate the probability; the same command resumes after a break")
    run.add_argument("--method", choices=("auto", "bss", "subset", "mc"), default="auto", help=_HOW)
    for flag, kind, metavar, default, text in (
        ("--target-cov", _share, "X", None, "the coefficient of variation to reach, for auto"),
        ("--max-evaluations", _whole(1), "N", None, "the most runs of the model"),
        ("--seed", _whole(0), "N", 0, "of the random numbers"),
        ("--jobs", _whole(1), "K", 1, "points chosen together, and run at once"),
        ("--workers", _whole(1), "N", None, "run fewer of them at once, with the same result"),
        ("--out", Path, "DIR", None, "for the journal and results"),
    ):
        text += f" (default: {_DEFAULTS.get(flag, default)})"
        run.add_argument(flag, type=kind, metavar=metavar, default=default, help=text)
    run.add_argument("--json", action="store_true", help="print the result alone, as JSON")
    return parser


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _share(text: str) -> float:
    if not 0 < _number(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1; for 5%, write 0.05")
    return float(text)


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not _number(text).is_integer() or float(text) < least:
            raise argparse.ArgumentTypeError(f"{text} is not a whole number of at least {least}")
        return int(text) if text.isdigit() else int(float(text))

    return parse
