"""Names that XPPAUT takes and a bifkit formula cannot hold, such as k-1, Ca2+ and 5HT.

XPPAUT has no rule for names. In a formula it takes the longest declared one that fits, so k-1 is a
name wherever it is declared, and a subtraction elsewhere.
"""

import re
from collections.abc import Collection

from bifkit.formulas.syntax import NAME, NUMBER

# Operators only at the end, since a+b=3 and tau*x'=1 are mistakes and no declarations.
DECLARABLE = r"(?=[\d.]*+[^\W\d])\w[\w.$?@~:]*+(?:[-+][0-9]++|[-+*]{1,2}+)?+"
_LISTED = re.compile(r"(?=[\d.]*+[^\W\d])\w[-+*/'\w.$?@~:]*+")


def is_name(word: str, *, in_list: bool = False) -> bool:
    """In a list of values no word can be a formula, so g-k and a' are names there too."""
    fits = _LISTED.fullmatch(word) if in_list else re.fullmatch(DECLARABLE, word)
    return bool(fits) and not re.fullmatch(NUMBER, word)


class Renaming:
    def __init__(self, names: Collection[str]) -> None:
        taken = {name.lower() for name in names}
        self.plain: dict[str, str] = {}
        for name in (name for name in names if not NAME.fullmatch(name)):
            plain = re.sub(r"\W|^(?=\d)", "_", name)
            while plain.lower() in taken:
                plain += "_"
            taken.add(plain.lower())
            self.plain[name] = plain
        self._by_key = {name.lower(): plain for name, plain in self.plain.items()}
        longest_first = "|".join(map(re.escape, sorted(self.plain, key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![\w.])(?:{longest_first})(?![\w.])", re.I)

    def __call__(self, text: str) -> str:
        if not self.plain:
            return text
        return self._pattern.sub(lambda match: self._by_key.get(match[0].lower(), match[0]), text)

    def notes(self) -> list[str]:
        changes = ", ".join(f"{name} is {plain}" for name, plain in self.plain.items())
        return [f"Some names cannot stand in a formula, so {changes}."] if changes else []
