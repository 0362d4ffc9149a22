"""Pairs of labels of which one is probably a slip for the other."""

import difflib
import re
import statistics
import unicodedata

from hasse.text import label_value

_MOST_COMPARED = 200


def similar_labels(names: list[str], counts: list[int], typos: bool) -> list[tuple[int, int]]:
    """Return the positions of the rarer and the commoner in each pair of labels that look alike."""
    pairs: list[tuple[int, int]] = []
    first: dict[str, int] = {}
    words = sorted((i for i, name in enumerate(names) if label_value(name) is None), key=lambda i: -counts[i])
    for i in words:
        key = _letters(names[i])
        if key and first.setdefault(key, i) != i and names[first[key]].casefold() != names[i].casefold():
            pairs.append((i, first[key]))
    if typos and 1 < len(words) <= _MOST_COMPARED:
        for i in words:
            usual = statistics.median(counts[j] for j in words if j != i)
            near = (j for j in words if 2 * counts[i] < min(counts[j], usual) and _misspells(names[i], names[j]))
            pairs += [(i, j) for j in near if (i, j) not in pairs][:1]
    return pairs


def _letters(label: str) -> str:
    """Remove accents, spaces and stops. Signs stay, as in WT+ and WT-, and so do marks between digits."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", label.casefold()) if not "\u0300" <= c <= "\u036f")
    plain = re.sub(r"(?<=[0-9])[-\s_.,;:]+(?=[0-9])", lambda mark: f"\0{ord(mark[0][0])}\0", plain)
    return re.sub(r"[\s_,;:`\"]|\.(?![0-9])|(?<=\w)-(?=\w)", "", plain)


def _misspells(rare: str, common: str) -> bool:
    """Return whether one small letter was added, lost, changed or moved. Real levels differ in capitals and digits."""
    if min(len(rare), len(common)) < 3 or re.sub("[a-z]", "", rare) != re.sub("[a-z]", "", common):
        return False
    same = sum(block.size for block in difflib.SequenceMatcher(None, rare, common).get_matching_blocks())
    return same == max(len(rare), len(common)) - 1 and same > 2
