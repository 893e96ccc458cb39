import math

import pytest
from workspace import ROOT

from reproduction.publishing import tables
from reproduction.publishing.provenance import origin, read_provenance


def test_provenance_of_format_1_opens_whole(tmp_path):
    record = read_provenance(ROOT / "tests/data/provenance_v1.json")
    page = "\n".join(origin("thesis", record))
    for words in (record["commit"], *record["packages"].values(), *record["parts"]):
        assert words in page
    (tmp_path / "later.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="not a record of provenance in format 1"):
        read_provenance(tmp_path / "later.json")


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
