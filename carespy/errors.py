"""What carespy tells the user: errors, warnings and assumptions."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches


class CarespyError(ValueError):
    """Input that carespy cannot use. The message names the place and the mend."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a table) in front of any error raised inside."""
    try:
        yield
    except CarespyError as error:
        if str(error).startswith(f"{place}: "):
            raise
        raise CarespyError(f"{place}: {error}") from error.__cause__


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "there are none"
    return f"choose from {listing(by_lower_case.values(), limit=20)}"


@dataclass
class Notes:
    """Assumptions (a choice made for the user) and warnings (a reason to doubt the number)."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def extend(self, other: "Notes", prefix: str = "") -> None:
        for text in other.assumptions:
            self.assume(prefix + text)
        for text in other.warnings:
            self.warn(prefix + text)

    def merge_common(self, prefixes: list[str]) -> None:
        """Say once what was said under every one of the prefixes."""
        for texts in (self.assumptions, self.warnings):
            bare = (text.removeprefix(prefixes[0]) for text in texts)
            common = [text for text in bare if all(prefix + text in texts for prefix in prefixes)]
            merged = {prefix + text: text for text in common for prefix in prefixes}
            texts[:] = dict.fromkeys(merged.get(text, text) for text in texts)


def percent(share: float) -> str:
    return f"{100 * share:.3g} %" if share >= 0.1 else f"{100 * share:.2g} %"
