"""What `subsetsim ask` and `subsetsim tell` do."""

import sys
from argparse import Namespace
from typing import Any

from subsetsim.auto.agenda import Question
from subsetsim.auto.asking.answers import Answer
from subsetsim.auto.asking.logbook import latest_start
from subsetsim.auto.design_questions import BUDGET, TARGET_COV
from subsetsim.auto.questions.quantile import Quantile
from subsetsim.auto.questions.solve import Solve
from subsetsim.auto.questions.sweep import Sweep
from subsetsim.auto.report.standing import Standing
from subsetsim.auto.study import Study
from subsetsim.cli import status, summaries
from subsetsim.cli.commands import load, out_of, warn
from subsetsim.cli.folder import Folder
from subsetsim.cli.terms import IN_OPTIONS
from subsetsim.cli.workers import place_runs
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation.journal import Journal
from subsetsim.files.problem_file import ProblemFile
from subsetsim.files.request_table import Told, columns_of, read_told, write_requests
from subsetsim.result import Result

_MOST_FAULTS = 5  # that are listed
_QUESTIONS: dict[str, Any] = {"sweep": Sweep, "solve": Solve, "quantile": Quantile}


def ask(options: Namespace) -> bool:
    loaded = load(options.file)
    return ask_about(options, loaded, None if options.estimate else _last_question(options))


def ask_about(options: Namespace, loaded: ProblemFile, question: Question | None) -> bool:
    folder = Folder(out_of(options), loaded, question)
    study = _study(options, loaded, folder, question)
    with study.held() as desk:
        earlier = study.pending
        requests = earlier if options.pending else study.ask(options.n)
        write_requests(sys.stdout, requests, loaded.problem)
        sys.stdout.flush()
        if study.done:
            print(_report(study, folder), file=sys.stderr)
            return True
        folder.write_status(Standing.of(desk.loop, desk.workers, 0.0))
    if earlier and not options.pending:
        said = f"{len(earlier)} earlier request{'s are' if earlier[1:] else ' is'} still pending"
        print(f"subsetsim: {said}. --pending lists them again.", file=sys.stderr)
    return True


def tell(options: Namespace) -> bool:
    if not options.table and not options.give_up:
        raise InputError("name a table of results, or requests to --give-up")
    loaded = load(options.file)
    folder = Folder(out_of(options), loaded, question := _last_question(options))
    if not folder.journal.path.exists():
        raise InputError(f"nothing has been asked for in {folder.path}. Use ask first, or --out.")
    study = _study(options, loaded, folder, question)
    with study.held() as desk:
        rows = list[Told]()
        if options.table:
            rows, warnings = read_told(
                options.table, loaded.problem, loaded.outputs, desk.loop.layout
            )
            for warning in warnings:
                warn(warning)
        answers = _checked(study, rows)
        for id in options.give_up:
            if id not in desk.tickets or desk.tickets[id].answer or id in answers:
                raise InputError(f"--give-up: no request with the id {id} is pending")
        for id, answer in answers.items():
            study.accept(desk.tickets[id], answer)
        for id in options.give_up:
            study.give_up(id)
        again = f", {len(rows) - len(answers)} known already" * (len(rows) > len(answers))
        given_up = f", {len(options.give_up)} given up" * bool(options.give_up)
        print(summaries.line("Told", f"{len(answers)} new{again}{given_up}"))
        print(_report(study, folder))
    return True


def _checked(study: Study, rows: list[Told]) -> dict[int, Answer]:
    """All or nothing: a table with one strange row may be that of another study."""
    answers, faults = dict[int, Answer](), []
    for place, id, outputs, inputs in rows:
        try:
            answer = study.checked(id, outputs, inputs)
            if answer and not answers.setdefault(id, answer).agrees_with(answer):
                faults.append(f"{place}: request {id} has other outputs in an earlier line")
        except ModelError as error:
            faults.append(f"{place}: {error.explanation.worded(IN_OPTIONS).rstrip('.')}")
        except InputError as error:
            faults.append(f"{place}: {error}")
    if faults:
        more = [f"And {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        remedy = "Nothing of this table was taken. Correct or delete those rows, and tell it again."
        raise InputError(".\n".join([*faults[:_MOST_FAULTS], *more, remedy]))
    return answers


def _report(study: Study, folder: Folder) -> str:
    with study.held() as desk:
        is_done, result = study.done, study.result()
        folder.write(result)
        folder.write_status(None if is_done else Standing.of(desk.loop, desk.workers, 0.0))
    if not is_done:
        return status.describe(folder.path)
    if isinstance(result, Result):
        return summaries.outcome(result, folder.path)
    folder.write_status(None, result)
    return summaries.answered(result, folder.path, folder.names)


def _events(options: Namespace) -> list[dict[str, Any]]:
    path = out_of(options) / status.JOURNAL
    return Journal(path).read().events if path.exists() else []


def _last_settings(events: list[dict[str, Any]]) -> dict[str, Any]:
    return events[latest_start(events)].get("study", {}) if events else {}


def _last_question(options: Namespace) -> Question | None:
    asked = dict(_last_settings(_events(options)).get("asks", {}))
    return _QUESTIONS[asked.pop("kind")](**asked) if asked else None


def _study(
    options: Namespace, loaded: ProblemFile, folder: Folder, question: Question | None
) -> Study:
    """A setting that is not given stays as it last was."""
    if loaded.problem.model is None:
        raise InputError(f"{options.file} has no model, so there is nothing to ask. Use run.")
    columns_of(loaded.problem)
    place_runs(loaded.problem, folder.path)
    last = _last_settings(events := _events(options))
    budgets = [it["budget"] for it in events if "budget" in it]
    given: dict[str, Any] = {
        "target_cov": options.target_cov or last.get("target_cov"),
        "max_evaluations": options.max_evaluations or (budgets[-1] if budgets else None),
    }
    given = {name: it for name, it in given.items() if it is not None}
    if question:
        given = {"target_cov": TARGET_COV, "max_evaluations": BUDGET, "question": question} | given
    seed = last.get("seed", 0) if options.seed is None else options.seed
    earlier: Any = {"known_runs": loaded.known_runs, "journal": folder.journal}
    return Study(loaded.problem, rng=seed, **given, **earlier)
