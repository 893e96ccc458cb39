"""The judge of claims and their page, tried on results whose truth is known."""

import html
import re
import shutil
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pytest
import synthetic
import yaml
from workspace import ROOT

from reproduction.analysis.measured import NOT_RUN, Measured
from reproduction.judging.causes import Cause, Causes
from reproduction.judging.claims import Claim, judged, judged_under_all, read_claims
from reproduction.judging.margins import Margin
from reproduction.judging.readings import OpenSetting, readings_of
from reproduction.papers.catalogue import PAPERS
from reproduction.publishing.claims_page import count_of, write_claims_pages
from reproduction.publishing.gallery_page import gallery_pages

CLAIM = Claim("gain", "", "", "", "", "", Margin(1, 3), "", "", ["bss_runs"], "more sizes")
CAUSES = Causes([Cause(["gain: b"], "below", "traced", "The mesh.")])


def noisy(value, error=0.1, runs=30):
    return Measured(value, error, runs, runs - 1)


@pytest.fixture(scope="module")
def worlds(tmp_path_factory):
    """The folder of claims for a world in which the papers are right, and for the contrary."""
    folders, rng = {}, np.random.default_rng(0)
    for right in (True, False):
        folders[right] = tmp_path_factory.mktemp("world")
        for paper, world in synthetic.WORLDS.items():
            synthetic.judge(folders[right], paper, "claims", world(rng, right))
        write_claims_pages(folders[right], folders[right] / "for_report.html")
    return folders


@pytest.mark.parametrize(("right", "verdict"), [(True, "holds"), (False, "fails")])
def test_every_claim_can_hold_and_can_fail(worlds, right, verdict):
    claims = pd.read_csv(worlds[right] / "claims.csv")
    assert ",".join(claims).startswith(
        "paper,claim,published,reproduced,low,high,margin,verdict,cause"
    )
    assert list(claims.claim[claims.verdict != verdict]) == []
    assert set(claims.cause.isna()) == {right}
    assert ((claims.low < claims.reproduced) & (claims.reproduced < claims.high)).all()


@pytest.mark.parametrize(
    ("cases", "verdict", "shown", "cause"),
    [
        ({"a": noisy(2), "b": noisy(1.5)}, "holds", "b", ""),
        ({"a": noisy(2), "b": noisy(1.1)}, "undecided", "b", "Too few runs"),
        ({"a": noisy(2), "b": noisy(0.9)}, "undecided", "b", "Too few runs"),
        ({"a": noisy(1.1), "b": noisy(0.5)}, "fails", "b", "b: Traced. The mesh."),
        ({"a": noisy(2), "b": noisy(4)}, "fails", "b", "b: Ours lies above, which is untraced"),
        ({"a": noisy(0.5), "b": noisy(2)}, "fails", "a", "a: Ours lies below, which is untraced"),
        ({"a": noisy(2), "b": NOT_RUN}, "undecided", "", "Not run at this scale. It needs more"),
        ({"b": noisy(0.5, 1e-6, runs=2)}, "undecided", "b", "Too few runs for an interval"),
        ({"b": noisy(np.nan)}, "undecided", "b", "These 30 runs give no finite interval"),
        ({"b": noisy(1.001)}, "undecided", "b", "With 30 runs the estimate lies on the edge"),
    ],
)
def test_the_worst_case_decides_and_the_cause_fits_the_verdict(cases, verdict, shown, cause):
    row = judged(CLAIM, cases, CAUSES)
    assert (row["verdict"], row["case"]) == (verdict, shown)
    assert row["cause"].startswith(cause)
    assert bool(row["cause"]) == bool(cause)
    assert ("The mesh." in row["cause"]) == ("The mesh." in cause)


MESH = OpenSetting("mesh", "the mesh", {"a": "coarse", "b": "fine"})
RULE = OpenSetting("rule", "the rule", {"a": "first rule", "b": "second rule"})


@pytest.mark.parametrize(
    ("values", "verdict", "why", "cause"),
    [
        ((2, 2, 1.5, 2), "holds", "", ""),
        ((0.5, 0.5, 4, 0.5), "fails", "", "untraced"),
        ((2, 2, 0.5, 0.5), "undecided", "open setting", "not printed: the mesh. Of 4"),
        ((0.5, 2, 1.05, 1.05), "undecided", "open setting", "not printed: the rule. Of 4"),
        ((2, 1.05, 1.05, 0.5), "undecided", "open setting", "the mesh; the rule"),
        ((2, 2, 2, 1.05), "undecided", "few runs", "Too few runs"),
        ((0.5, 0.5, 0.5, 0.95), "undecided", "few runs", "Too few runs"),
    ],
)
def test_a_claim_holds_or_fails_only_under_every_reading(values, verdict, why, cause):
    found = {k: {"": noisy(it)} for k, it in zip(readings_of([MESH, RULE]), values, strict=True)}
    row = judged_under_all(replace(CLAIM, open=[MESH, RULE]), found, CAUSES)
    assert (row["verdict"], row["undecided_by"]) == (verdict, why)
    assert cause in row["cause"]
    assert "fine; second rule" in row["readings"]
    assert ("1 depends on a setting" in count_of([row])) == (why == "open setting")


@pytest.mark.parametrize(
    ("sound", "unsound", "verdict", "cause"),
    [
        (2, 0.5, "holds", ""),
        (0.5, 0.5, "fails", "untraced"),
        (0.5, 1.05, "fails", "untraced"),
        (0.5, 2, "undecided", "holds under none and fails under 1. It holds under 1 that break"),
    ],
)
def test_a_reading_that_is_left_out_counts_only_for_the_source(sound, unsound, verdict, cause):
    mesh = replace(MESH, left_out={"a": "It is too coarse."})
    found = {("a",): {"": noisy(unsound)}, ("b",): {"": noisy(sound)}}
    row = judged_under_all(replace(CLAIM, open=[mesh]), found, CAUSES)
    assert (row["verdict"], row["reproduced"]) == (verdict, sound)
    assert cause in row["cause"]
    assert row["left_out"] == "coarse. It is too coarse."
    assert "coarse (left out)" in row["readings"]


def test_one_reading_that_was_run_gives_its_number_and_no_verdict():
    found = {("a",): {"": noisy(0.5)}, ("b",): {"": NOT_RUN}}
    row = judged_under_all(replace(CLAIM, open=[MESH]), found, CAUSES)
    assert (row["verdict"], row["undecided_by"], row["reproduced"]) == (
        "undecided",
        "few runs",
        0.5,
    )
    assert row["cause"].startswith("Under this reading it fails, but this scale runs only 1 of 2")


def test_the_committed_gallery_has_its_own_pages_and_a_short_first_one():
    gallery = ROOT / "figures/gallery"
    for name, page in gallery_pages(gallery, ()).items():
        assert (gallery / name).read_text(encoding="utf-8") == page
        links = re.findall(r"\]\(([^)#]+)", page)
        assert [it for it in links if not (gallery / it).exists()] == []
    first = (gallery / "README.md").read_text(encoding="utf-8")
    texts = yaml.safe_load((ROOT / "workflow/report/overview.yaml").read_text(encoding="utf-8"))
    assert len(first.split()) <= 1000
    assert all(it in first for paper in PAPERS for it in texts[paper]["findings"].values())


@pytest.mark.parametrize(("value", "outcome"), [(1.05, "holds"), (0.9, "fails")])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_the_runs_that_a_cause_asks_for_would_decide(value, outcome, logarithmic):
    found = replace(noisy(value), logarithmic=logarithmic)
    runs = int(re.search(r"bss_runs=(\d+)", judged(CLAIM, {"": found}, CAUSES)["cause"])[1])

    def verdict_with(n):
        more = replace(found, error=found.error * np.sqrt(found.runs / n), runs=n, freedom=n - 1)
        return judged(CLAIM, {"": more}, CAUSES)["verdict"]

    assert (verdict_with(runs // 3), verdict_with(runs)) == ("undecided", outcome)


@pytest.mark.parametrize("edges", [{}, {"at_least": 2, "at_most": 1}])
def test_a_margin_that_cannot_fail_or_cannot_hold_is_refused(edges):
    with pytest.raises(ValueError, match="admit some values and exclude others"):
        Margin(**edges)


@pytest.mark.parametrize("paper", PAPERS)
def test_claims_and_causes_name_what_exists(paper, rng, tmp_path):
    claims, contents = read_claims(synthetic.CONFIG["claims"], paper), PAPERS[paper]
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text(encoding="utf-8"))
    assert {it.figure for it in claims} <= {*contents.figures, *contents.tables}
    assert {key for it in claims for key in it.runs} <= set(config["scales"]["paper"])

    card = synthetic.judge(tmp_path, paper, "scorecard", synthetic.WORLDS[paper](rng, True))
    assert card.index.is_unique
    for cause in Causes.read(synthetic.CONFIG["causes"], paper).known:
        for pattern in cause.of:
            of_a_claim = pattern.partition(":")[0] in {it.name for it in claims}
            assert of_a_claim or any(fnmatchcase(item, pattern) for item in card.index), pattern


def test_the_page_counts_first_and_gives_each_claim_a_line_with_a_link(worlds):
    claims = pd.read_csv(worlds[False] / "claims.csv")
    page = (worlds[False] / "README.md").read_text(encoding="utf-8")
    n = len(claims)
    assert page.split("\n\n")[1] == f"Of {n} claims, 0 hold, {n} fail and 0 are undecided."
    lines = [line for line in page.splitlines() if " | fails | " in line and "](" in line]
    document = html.unescape((worlds[False] / "claims.html").read_text(encoding="utf-8"))
    for line, row in zip(lines, claims.itertuples(), strict=True):
        assert row.claim in line
        assert re.search(rf"\d to -?\d.*\]\({row.paper}/(fig\w+\.png|table\w+\.md)\) \|$", line)
        assert row.cause in document


def test_claims_of_format_1_open_whole(tmp_path):
    (tmp_path / "multilevel").mkdir()
    stored = pd.read_csv(
        shutil.copy(ROOT / "tests/data/claims_v1.csv", tmp_path / "multilevel/claims.csv"),
        dtype=str,
    )
    write_claims_pages(tmp_path, tmp_path / "for_report.html")
    merged = pd.read_csv(tmp_path / "claims.csv", dtype=str)
    released = [
        "paper",
        "claim",
        "published",
        "reproduced",
        "low",
        "high",
        "margin",
        "verdict",
        "cause",
    ]
    pd.testing.assert_frame_equal(merged.iloc[:, : len(released)], stored[released])
    page = html.unescape((tmp_path / "claims.html").read_text(encoding="utf-8"))
    assert all(text in page for text in [*stored.claim, *stored.cause.dropna()])


def test_one_paper_gets_a_page_in_which_text_stays_text(worlds, tmp_path):
    claims = pd.read_csv(worlds[False] / "bss/claims.csv", dtype=str)
    (tmp_path / "bss").mkdir()
    text = "<i>[a](b)|{{ c }}"
    claims.assign(claim=text, cause=text, case=text).to_csv(
        tmp_path / "bss/claims.csv", index=False
    )
    write_claims_pages(tmp_path, tmp_path / "for_report.html")
    assert set(pd.read_csv(tmp_path / "claims.csv").claim) == {text}
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "computed here for: Multilevel paper, Thesis." in page
    assert page.count(r"\<i>\[a](b)\|") == 3 * len(claims)
    for name in ("claims.html", "for_report.html"):
        document = (tmp_path / name).read_text(encoding="utf-8")
        assert document.count("&lt;i&gt;") == 3 * len(claims)
