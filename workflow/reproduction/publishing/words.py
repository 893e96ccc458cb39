"""The verdicts and reasons that the stored claims and scorecards may hold, and their columns."""

CLAIM_VERDICTS = ("holds", "fails", "undecided")
# Why a claim is undecided.
OPEN_SETTING = "open setting"
FEW_RUNS = "few runs"
CLAIM_COLUMNS = (
    *("paper", "claim", "published", "reproduced", "low", "high", "margin", "verdict", "cause"),
    *("undecided_by", "hindsight"),
)

SCORECARD_COLUMNS = (
    *("paper", "item", "published", "reproduced", "standard_error", "runs", "verdict", "note"),
    *("reason", "test", "low", "high", "margin", "unconverged"),
)

# Why a row differs.
KINDS_OF_CAUSE = ("slip in the paper", "traced", "untraced")
NO_CAUSE = "no cause"
# Why a row is inconclusive.
TOO_NOISY = "too noisy"
NOT_RUN_HERE = "not run"
NOT_COMPARABLE = "not comparable"
CANNOT_FAIL = "cannot fail"
