"""Names: matched loosely, and listed in messages that stay short however large the swarm is."""

from collections.abc import Sequence

MAX_NAMED = 8


def first_few(texts: Sequence[str]) -> list[str]:
    """Return the first few texts and, if there are more, one that counts them."""
    rest = len(texts) - MAX_NAMED
    return [*texts[:MAX_NAMED], *[f"and {rest} more"] * (rest > 0)]


def some(texts: Sequence[str]) -> str:
    """Return the first few texts, with commas between."""
    return ", ".join(first_few(texts))


def listed(names: Sequence[str], last_word: str) -> str:
    """Return names as a sentence lists them: "a, b or c"."""
    if not 1 < len(names) <= MAX_NAMED:
        return some(names)
    return f"{some(names[:-1])} {last_word} {names[-1]}"


def folded(name: str) -> str:
    """Return a name without case or punctuation, so that tandem_x finds TANDEM-X."""
    return "".join(filter(str.isalnum, name.lower()))
