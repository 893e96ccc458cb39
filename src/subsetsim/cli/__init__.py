"""The command line: its options and exit statuses. It imports little, so that --help is quick."""

import argparse
import io
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from subsetsim.cli.terms import IN_OPTIONS
from subsetsim.errors import InputError, ModelError

CONVERGED, MODEL_FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130
_STATUSES = (
    "exit status: 0 converged, 1 the model or the condition gave no number, 2 bad input, "
    "3 finished unconverged, 130 interrupted"
)
_HOW = (
    "auto (the default) reaches a target by itself; bss is Bayesian subset simulation, subset is "
    "subset simulation, and mc is Monte Carlo; form and sorm approximate, with no error bar"
)
_MODULES = dict.fromkeys(("sweep", "solve", "quantile"), "questions")
_MODULES |= dict.fromkeys(("ask", "tell"), "asking")
_DID_ITS_WORK = "exit status: 0 done, whether converged or not, 2 bad input"
_REMEMBERS = f"a setting that is not given stays as it last was; {_DID_ITS_WORK}"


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
        module = import_module(f"subsetsim.cli.{_MODULES.get(options.command, 'commands')}")
        converged = getattr(module, options.command)(options)
    except InputError as error:
        return _complain(str(error), BAD_INPUT)
    except ModelError as error:
        status = INTERRUPTED if error.interrupted else MODEL_FAILED
        return _complain(error.explanation.worded(IN_OPTIONS), status)
    except OSError as error:
        place = error.filename or "standard output, or a file that was being written"
        return _complain(f"{place}: {error.strerror or error}", BAD_INPUT)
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

    def command(
        name: str, purpose: str, epilog: str = _STATUSES, file: str = "a problem file, in YAML"
    ) -> argparse.ArgumentParser:
        texts: dict[str, Any] = {"help": purpose, "description": purpose, "epilog": epilog}
        sub = commands.add_parser(name, allow_abbrev=False, **texts)
        sub.add_argument("file", type=Path, metavar="FILE", help=file)
        return sub

    text = "validate a problem file, show what it says, and run each model once"
    _add(command("check", text), "--out")
    run = command("run", "estimate the probability; the same command resumes after a break")
    methods = ("auto", "bss", "subset", "mc", "form", "sorm")
    run.add_argument("--method", choices=methods, default="auto", help=_HOW)
    _add_run_options(run)
    _add_questions(command)

    ask = command("ask", "print a table of runs to make elsewhere", _REMEMBERS)
    text = "how many (default: 1)"
    ask.add_argument("-n", type=_whole(0), metavar="N", default=1, help=text)
    ask.add_argument(
        "--pending", action="store_true", help="print those that are out, not new ones"
    )
    text = "go back from a sweep, solve or quantile to the probability itself"
    ask.add_argument("--estimate", action="store_true", help=text)
    tell = command("tell", "read their outputs, and write the results so far", _REMEMBERS)
    tell.add_argument("table", type=Path, nargs="?", metavar="TABLE", help="of ids and outputs")
    text = "requests that will not be run"
    tell.add_argument("--give-up", type=_whole(0), nargs="+", metavar="ID", default=[], help=text)
    for it in (ask, tell):
        _add(it, "--target-cov", "--max-evaluations", "--seed", "--out")
    _add(command("status", "say how far it is, also during a run", _DID_ITS_WORK), "--out")
    text = "keep what is sound in a damaged journal, and a copy of the original"
    _add(command("salvage", text, _DID_ITS_WORK, "a problem file, or the journal"), "--out")
    return parser


def _add_questions(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    sweep = command("sweep", "estimate the probability at several values of a parameter")
    text = "the parameter and its values, as depth=0.3:0.6:12 or depth=0.3,0.4,0.5"
    sweep.add_argument("values", metavar="NAME=VALUES", help=text)
    solve = command("solve", "find the value of a parameter that gives a reliability")
    solve.add_argument("parameter", metavar="NAME", help="an input with a value and a range")
    wanted = solve.add_mutually_exclusive_group(required=True)
    wanted.add_argument("--beta", type=_number, metavar="X", help="the reliability index")
    wanted.add_argument("--probability", type=_share, metavar="P", help="of failure")
    quantile = command("quantile", "find the level that an output passes with a probability")
    quantile.add_argument("quantity", metavar="OUTPUT", help="or a formula, as max(stress)")
    sides = quantile.add_mutually_exclusive_group(required=True)
    for side in ("above", "below"):
        text = f"the probability of lying {side} the level"
        sides.add_argument(f"--{side}", type=_share, metavar="P", help=text)
    for it in (sweep, solve, quantile):
        _add_run_options(it, "0.05", "500")
        text = "print N runs to make elsewhere; tell and ask then go on with this question"
        it.add_argument("--ask", dest="n", type=_whole(0), metavar="N", help=text)
        it.set_defaults(pending=False)


def _add_run_options(parser: argparse.ArgumentParser, *defaults: str) -> None:
    flags = ("--target-cov", "--max-evaluations", "--seed", "--jobs", "--workers", "--out")
    _add(parser, *flags, defaults=defaults)
    parser.set_defaults(seed=0, jobs=1)
    text = "give each of the jobs a new point as soon as it is free, for auto"
    parser.add_argument("--async", dest="asynchronous", action="store_true", help=text)
    text = "first run one point of the journal again, to see that the model has not changed"
    parser.add_argument("--recheck", action=argparse.BooleanOptionalAction, help=text)
    parser.add_argument("--json", action="store_true", help="print the result alone, as JSON")


def _add(parser: argparse.ArgumentParser, *flags: str, defaults: Sequence[str] = ()) -> None:
    """`defaults` are the target and the budget, as the help gives them."""
    budgets = "300 for auto, 400 for bss; it sets the sample size of subset and mc"
    target, budgets = defaults or ("0.02", budgets)
    options: dict[str, tuple[Callable[[str], Any], str, str, str]] = {
        "--target-cov": (_share, "X", "the coefficient of variation to reach, for auto", target),
        "--max-evaluations": (_whole(1), "N", "the most runs of the model", budgets),
        "--seed": (_whole(0), "N", "of the random numbers", "0"),
        "--jobs": (_whole(1), "K", "points chosen together, and run at once", "1"),
        "--workers": (_whole(1), "N", "run fewer of them at once, with the same result", "K"),
        "--out": (Path, "DIR", "for the journal and results", "FILE's name + _results"),
    }
    for flag in flags:
        kind, metavar, text, default = options[flag]
        parser.add_argument(flag, type=kind, metavar=metavar, help=f"{text} (default: {default})")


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
