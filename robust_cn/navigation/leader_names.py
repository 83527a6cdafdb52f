"""Normalises leaders' names, applies aliases, and warns of names that differ only in spelling."""

from __future__ import annotations

import unicodedata

from robust_cn.navigation.validation.drops import Drops
from robust_cn.parameters import Parameters, limits, parse_aliases

MAX_SPELLINGS = 4 * limits.LEADERS  # bounds the memory, with room for several for each leader


class LeaderNames:
    def __init__(self, parameters: Parameters, drops: Drops) -> None:
        self.drops, self.default = drops, parameters["default_leader"]
        self.aliases = parse_aliases(parameters["leader_aliases"])
        self._spellings: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        name = unicodedata.normalize("NFC", str(name)) or self.default
        name = self.aliases.get(name, name)
        folded = unicodedata.normalize("NFKC", name).casefold().strip(" /")
        if len(self._spellings) < MAX_SPELLINGS:
            self._spellings.setdefault(folded, name)
        if (other := self._spellings.get(folded, name)) != name:
            text = f"{other!r} and {name!r} are taken for two leaders; if not, set leader_aliases"
            self.drops.warn_once(("spelling", folded), text)
        return name
