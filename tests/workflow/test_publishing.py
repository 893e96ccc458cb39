import math

import pytest
import yaml
from workspace import ROOT

from reproduction.publishing import tables
from reproduction.publishing.gallery_page import origin, read_provenance
from reproduction.publishing.verdicts import verdict


def test_provenance_of_format_1_opens_whole(tmp_path):
    record = read_provenance(ROOT / "tests/data/provenance_v1.json")
    page = "\n".join(origin("thesis", record))
    for words in (record["commit"], *record["packages"].values(), *record["parts"]):
        assert words in page
    (tmp_path / "later.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="not a record of provenance in format 1"):
        read_provenance(tmp_path / "later.json")


@pytest.mark.parametrize(
    ("published", "ours", "error", "runs", "expected"),
    [
        ("63.2", 62.0, 0.5, 100, "agrees"),
        ("63.2", 60.0, 0.5, 100, "differs"),
        ("63.2", 60.0, 0.5, 4, "inconclusive"),
        ("63.2", 60.0, 20.0, 100, "inconclusive"),
        ("63.2", math.nan, math.nan, 100, "inconclusive"),
        ("5.6e-9", 5.64e-9, 0.0, 100, "agrees"),
        ("5.60e-9", 5.64e-9, 0.0, 100, "differs"),
    ],
)
def test_verdicts(published, ours, error, runs, expected):
    assert verdict(published, ours, error, error, runs) == expected


def test_exact_values_get_no_wide_allowance_for_rounding():
    published = yaml.safe_load((ROOT / "config/published.yaml").read_text())
    exact = [
        published["bss"]["subset_rmse_exponent"],
        published["bss"]["evaluations_per_intermediate_stage"],
        *(text for row in published["multilevel"]["exponents"].values() for text in row.values()),
    ]
    assert {verdict(text, float(text) + 0.1, 0.001, 0) for text in exact} == {"differs"}


@pytest.mark.parametrize(
    ("pair", "text"),
    [
        ((63.214, 0.52), "63.21 ± 0.52"),
        ((5.5961e-9, 1.8e-11), "(5.596 ± 0.018)e-9"),
        ((2.0, 0.0), "2"),
        ((math.nan, math.nan), "–"),
    ],
)
def test_values_are_rounded_to_their_errors(pair, text):
    assert tables.with_error(*pair) == text


def test_text_stays_text_in_tables():
    rows = [{"a|b": "50% of x_1 <b>"}]
    assert tables.markdown(rows).splitlines()[::2] == [r"| a\|b |", r"| 50% of x\_1 \<b> |"]
    assert r"50\% of x\_1 $<$b$>$" in tables.latex(rows, "")
    page = tables.html_page("<i>", ["<u>"], rows)
    assert all(f"&lt;{tag}&gt;" in page and f"<{tag}>" not in page for tag in "biu")
