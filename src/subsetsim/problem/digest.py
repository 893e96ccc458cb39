"""A short name for any plain values."""

import hashlib
from collections.abc import Callable, Iterable


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def digest_of_bytes(blocks: Callable[[], Iterable[bytes]]) -> str:
    """`digest` of the blocks joined, without joining them. Journals hold it, so it must stay."""
    has_single, has_double = (any(it in block for block in blocks()) for it in (b"'", b'"'))
    quote = b'"' if has_single and not has_double else b"'"
    state = hashlib.sha256(b"(b" + quote)
    for block in blocks():
        text = repr(block + b'"')[2:-2]  # the added quote makes each escape a single one
        state.update((text if quote == b"'" else text.replace("\\'", "'")).encode())
    state.update(quote + b",)")
    return state.hexdigest()[:32]
