"""Letter groups: two means share a letter exactly when they do not differ significantly."""

import string

import numpy as np

from hasse.arrays import Bools, Floats


def letter_groups(means: Floats, alike: Bools) -> list[str]:
    """Return each mean's letters.

    The pairs that are `alike` are covered with cliques, from the largest mean down, which needs no equal standard
    errors.
    """
    order = np.argsort(-means, kind="stable")
    alike = alike[np.ix_(order, order)] | np.eye(len(means), dtype=bool)
    covered = np.zeros_like(alike)
    groups = []
    for i in range(len(means)):
        while len(open_ := np.flatnonzero(alike[i] & ~covered[i])):
            members = [i, int(open_[-1])]
            fits = alike[i] & alike[open_[-1]]
            for j in range(len(means)):
                if fits[j]:
                    members.append(j)
                    fits &= alike[j]
            covered[np.ix_(members, members)] = True
            groups.append(sorted(set(members)))
    alphabet = string.ascii_letters
    held: list[list[str]] = [[] for _ in means]
    for g, members in enumerate(sorted(groups)):
        for member in members:
            held[order[member]].append(alphabet[g % 52] + (str(g // 52) if g >= 52 else ""))
    return [(" " if len(groups) > 52 else "").join(letters) for letters in held]
