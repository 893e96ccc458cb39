"""A solver's number is read whole, from its last step, or the run is an error."""

import re

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.simulators import logs
from subsetsim.simulators.reading import Reading


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")

    def read(text, pattern, encoding="utf-8", **options):
        (folder / "out").write_bytes(text.encode(encoding))
        compiled = pattern and regex.compile(pattern, regex.MULTILINE)
        return Reading("out", compiled, **options).value(folder, "output")

    return read


NUMERIC = r"U = +([-+0-9.E]+)"
OTHER_NOTATIONS = """
1,75E-03 1,234.5 1.234,5 1'234.5 1_000 1.#QNAN0 1.#INF 1.5D-03 1.5e-3 1.5Q+03 1.5*10^3 1.5×10⁻³
1.5*^-3 0x1.8p3 1/3 12:30 1.5j 1.5d 1·5 1٫5 12,34,567.5
"""


@pytest.mark.parametrize(
    ("printed", "pattern"),
    [
        *((it, NUMERIC) for it in OTHER_NOTATIONS.split()),
        *((it, r"U = ([\d.]+)") for it in ("1.5E 03", "1.5 E-03", "1.5 x 10^3", "1 234.5", "1.5-")),
        *((it, r"U = ([\d.]+)") for it in ("1.5E+**", "1.5E", "1.5+2.0i", "2.773847-110")),
        *((it, r"U.*?([\d.]+)") for it in ("-1.5", "−1.5", "- 1.5", "-.5", ",75")),
        *((it, r"U.*?([\d.]+)$") for it in ("1.5E-03", "1.5E+03", "1,75", "1,234.5", "1.5-110")),
        *((it, r"U.*?([-\d.]+)$") for it in ("1.5E-03", "1.5*10^-3", "1.5*10^3", "1.5*^3")),
        ("12.5E-03", r"U.*(\d+\.\d+E.\d+)"),
        ("-1.5", r"U = -(\S+)"),
        ("25", r"U = (\d)"),
        ("1.756", r"U = (\d\.\d\d)"),
        ("1,75E-03", r"U = ([^,]+)"),
        ("1.0E+002.0E+00", r"U = (\d\.\d+E.\d+)"),
        ("-inf", r"U.*(inf)"),
    ],
)
def test_a_number_that_is_cut_is_an_error_that_shows_it(read, printed, pattern):
    with pytest.raises(RunFailed, match=re.escape(printed.split()[-1])):
        read(f"U = {printed}\n", pattern)


@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("U = 1.5, V = 2", NUMERIC, 1.5),
        ("U = 1.5mm", NUMERIC, 1.5),
        ("U = 1.5N/mm2", NUMERIC, 1.5),
        ("U = 1.5±0.1", NUMERIC, 1.5),
        ("U = 1.5deg", NUMERIC, 1.5),
        ("U = 1.5/2.0", NUMERIC, 1.5),
        ("U is 1.5.", r"U is (\d+\.\d+)", 1.5),
        ("U = +1.5", r"U.*?([\d.]+)", 1.5),
        ("U = −1.5", r"U = (\S+)", -1.5),
        ("U2=-1.5;U3=4", r"U2=([^;]+)", -1.5),
        ('{"u": 1.5e-3,"v":2}', r'"u": ([^,]+)', 1.5e-3),
        ("<u>1.5</u>", r"<u>(.*)</u>", 1.5),
        ("21,234.5,7", r"^21,([^,]+)", 234.5),
        ("21,234.5", r"^21,(\S+)", 234.5),
        ("1.234,5", r"^([^,]+)", 1.234),
        ("0.5,1.5,2.5", r"^[^,]*,([\d.]+)", 1.5),
        ("  1 234.5", r"(\S+)$", 234.5),
        ("step 3 - 1.5", r"(\S+)$", 1.5),
        ("sag-1.5", r"sag-(\S+)", 1.5),
        (" -1  21-1.25000E+00-2.50000E-01", r"^ -1  21(.{12})", -1.25),
        (" -1  21-1.25000E+00-2.50000E-01", r"(-\d\.\d+E.\d+)$", -0.25),
        ("2.023.5", r"\d\.\d\d(\d\.\d)", 3.5),
        ("U = NaN\nU = 0.5", NUMERIC, 0.5),
        ("U = 0.5\nCPU = none\nUnit done\ninfo\n", r"^U = +([-+0-9.E]+)", 0.5),
        ("0.5 mm\nall lengths in mm", r"([\d.]+) mm", 0.5),
        ("0.5\nDone\n" + "*" * 60, r"^([-+0-9.E]+)$", 0.5),
        (" 21 0.5\n 22 NaN\n 3 iterations", r"^ *21 +([-+0-9.E]+)", 0.5),
    ],
)
def test_a_whole_number_is_read_among_other_text(read, text, pattern, expected):
    assert read(text, pattern) == expected


@pytest.mark.parametrize(
    ("first", "later", "pattern"),
    [
        *(
            ("U = 0.5", f"U ={it}", NUMERIC)
            for it in (" ********", "********", " NaN", " -nan(ind)")
        ),
        *(("U = 0.5", f"U ={it}", NUMERIC) for it in (" Infinity", "", " not converged", " n/a")),
        ("U = 0.5", "U = -0.7", r"U = ([\d.]+)"),
        ("step 1: U = 0.5", "step 12: U = diverged", r"step \d+: U = ([\d.]+)"),
        (" 21 1.0 0.5", " 21 NaN NaN", r"^ *21 +[\d.]+ +([\d.]+)"),
        ("0.5", "NaN", r"^([\d.]+)$"),
        ("0.5 mm", "n/a mm", r"([\d.]+) mm"),
        ("sag\n 0.5", "sag\n ****", r"sag\s+([\d.]+)"),
    ],
)
@pytest.mark.parametrize("every", [False, True])
def test_an_earlier_step_does_not_stand_for_a_failed_one(read, first, later, pattern, every):
    with pytest.raises(RunFailed, match=re.escape(later.split()[-1])):
        read(f"{first}\n{later}\nend\n", pattern, every=every)


@pytest.mark.parametrize("text", ["U = 1\nU = NaN\nU = 3", "U = ****\nU = 2\nU = 3"])
def test_a_row_never_closes_up_over_a_gap(read, text):
    with pytest.raises(RunFailed, match="no number"):
        read(text, NUMERIC, every=True)


def test_decimal_commas_and_touching_columns_are_read_if_they_are_declared(read):
    assert read("U = -1,75E-03, V = 2", r"U = (\S+),", decimal=",") == -1.75e-3
    assert read("1,5 2,5", None, every=True, decimal=",") == [1.5, 2.5]
    assert read("      121.234567", r"^.{8}(.{8})", columns=True) == 1.234567
    for text, pattern in (("U = 1,75", NUMERIC), ("U = 1.234", r"U = (\S+)")):
        with pytest.raises(RunFailed):
            read(text, pattern, decimal=",")
    with pytest.raises(RunFailed, match="decimal: comma"):
        read("1,75", None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_any_common_encoding_is_read(read, encoding):
    assert read("Größe = 2.5 µm\r\n", "^Größe = (.*) µm$", encoding) == 2.5
    assert read("Größe\r\n2.5\r\n\r\n", None, encoding) == 2.5


def test_a_pattern_that_never_ends_is_no_result(read, monkeypatch):
    monkeypatch.setattr(logs, "SECONDS_A_PART", 0.05)
    with pytest.raises(RunInterrupted, match="too long"):
        read("U = " + "1" * 60 + "!", r"U = ((?:\d|\d\d)+)$")


STYLES = [
    *(f"{{:{it}}}".format for it in (".6e", ".4E", "14.6E", ".3f", "g", "+.5f", ",.2f", "_.1f")),
    repr,
    lambda x: f"{x:.5E}".replace("E", "D"),
    lambda x: f"{x:.5E}".replace("E+", "E "),
    lambda x: re.sub(r"E(?=.\d{3})", "", f"{x:.6E}"),
    lambda x: f"{x:.4E}".replace(".", ","),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.2f}".replace(",", "'"),
    lambda x: f"{x:.3e}".replace("-", "−"),
    lambda x: f"{x:.3e}".replace("e", "*10^"),
    lambda x: re.sub(r"\b0\.", ".", f"{x:.4f}"),
]
GROUPS = [r"\S+", r"[-+0-9.E]+", r"[\d.]+", r"-?\d+\.\d+", r"\d+", r"\d+\.\d+E.\d+", r"[-\d.eE+]+"]
LEADS = [r"U = +", r"U\s*=\s*", r"U.*?", r"U.*", r"U\D*"]


def meant(text):
    """What the styles above stand for, by undoing each of them."""
    text = text.strip().replace("−", "-").replace("*10^", "e").replace("D", "E").replace("E ", "E")
    if re.search(r",\d\d$|,\d{4}E", text):
        text = text.translate(str.maketrans(",.", ".,"))
    return float(re.sub(r"(?<=\d)(?=[-+]\d)", "E", re.sub("[,'_]", "", text)))


@settings(max_examples=600)
@given(
    st.floats(-10, 10),
    st.sampled_from([-120, -7, -3, -1, 0, 1, 2, 3, 4, 7]),
    st.sampled_from(STYLES),
    st.sampled_from(LEADS),
    st.sampled_from(GROUPS),
    st.sampled_from(["", " mm", ", done"]),
)
def test_any_style_by_any_pattern_is_that_number_or_an_error(
    read, mantissa, power, style, lead, group, unit
):
    printed = style(mantissa * 10.0**power)
    try:
        value = read(f"U = 7.25E+00\nU = {printed}{unit}\n", f"{lead}({group})")
    except RunFailed:
        return
    assert value == meant(printed)


LINES = ["U = 1.5", "U = -2.5E-01", "U = NaN", "step", "", "  ", "3.5", "x" * 90, "U ="]
PATTERNS = [NUMERIC, r"(?s)step.*U = (\S+)", r"step\s+U = (\S+)", r"\A(\S+)", r"(\S+)\s*\Z", None]


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from(LINES), min_size=30, max_size=99),
    st.sampled_from(PATTERNS),
    st.booleans(),
)
def test_a_log_read_in_parts_gives_what_it_gives_whole(read, lines, pattern, every):
    def outcome():
        try:
            return read("\n".join(lines), pattern, every=every)
        except RunFailed:
            return None

    whole = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(logs, "PART", 37)
        patch.setattr(logs, "MARGIN", 100)
        assert outcome() == whole
