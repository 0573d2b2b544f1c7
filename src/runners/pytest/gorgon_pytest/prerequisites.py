"""Finds the tests that a skip waits for. A plugin like pytest-dependency knows only its own process."""

from __future__ import annotations

import re

import pytest

from .results import skip_reason


class Prerequisites:
    def __init__(self, items: list[pytest.Item]) -> None:
        self._items = items
        self._by_name: dict[str, list[int]] | None = None
        self._places: dict[pytest.Item, int] = {}

    def named_in(self, reports: list[pytest.TestReport], item: pytest.Item) -> list[pytest.Item]:
        """The earlier tests that the reason for skipping `item` names."""
        reasons = [skip_reason(each) for each in reports if each.skipped and not hasattr(each, "wasxfail")]
        if not any(re.search(r"depend|requir|need|prereq|previous|after", each, re.I) for each in reasons):
            return []
        by_name = self._by_name = self._by_name or self._index()
        # A reason may begin with the name of the skipped test, which other files may use too.
        text = re.sub(rf"^(Skipped: )?{re.escape(item.name)} ", "", " ".join(reasons))
        words = {word.strip("'\"`,.;:()") for word in text.split()}
        names = words | {name for name in by_name if " " in name and name in text}
        places = {place for name in names for place in by_name.get(name, []) if place < self._places[item]}
        near = {place for place in places if self._items[place].path == item.path}
        return [self._items[place] for place in sorted(near or places)]

    def _index(self) -> dict[str, list[int]]:
        by_name: dict[str, list[int]] = {}
        for place, item in enumerate(self._items):
            self._places[item] = place
            given = [mark.kwargs.get("name") for mark in item.iter_markers() if "depend" in mark.name]
            own = [item.nodeid, item.nodeid.partition("::")[2], item.name]
            for name in {*own, *(each.partition("[")[0] for each in own), *map(str, filter(None, given))}:
                by_name.setdefault(name, []).append(place)
        return by_name
