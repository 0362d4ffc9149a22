"""Polynomials in the letters that stand for counts, factored as a textbook writes df.

sympy would be a large dependency, and a slow import for `check`, to factor polynomials this simple.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

Powers = tuple[tuple[str, int], ...]  # of letters, in alphabetical order; a power may be negative


def _times(first: Powers, second: Powers, sign: int = 1) -> Powers:
    powers = Counter(dict(first))
    powers.update({letter: sign * power for letter, power in second})
    return tuple(sorted((letter, power) for letter, power in powers.items() if power))


@dataclass(frozen=True)
class Polynomial:
    parts: tuple[tuple[Powers, Fraction], ...]  # highest degree first, and none with a coefficient of 0

    @classmethod
    def summed(cls, parts: Iterable[tuple[Powers, Fraction]]) -> "Polynomial":
        sums: dict[Powers, Fraction] = {}
        for powers, k in parts:
            sums[powers] = sums.get(powers, 0) + k
        kept = ((powers, k) for powers, k in sums.items() if k)
        return cls(tuple(sorted(kept, key=lambda part: (-sum(power for _, power in part[0]), part[0]))))

    @classmethod
    def of(cls, value: int | str) -> "Polynomial":
        """Return a whole number or a letter."""
        return cls.summed([(((value, 1),), Fraction(1)) if isinstance(value, str) else ((), Fraction(value))])

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return self.summed([*self.parts, *other.parts])

    def __neg__(self) -> "Polynomial":
        return Polynomial(tuple((powers, -k) for powers, k in self.parts))

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + -other

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return self.summed((_times(p, q), k * m) for p, k in self.parts for q, m in other.parts)

    def __truediv__(self, product: "Polynomial") -> "Polynomial":
        """Divide by a polynomial of one part."""
        [(divisor, m)] = product.parts
        return self.summed((_times(powers, divisor, -1), k / m) for powers, k in self.parts)

    @property
    def letters(self) -> list[str]:
        return sorted({letter for powers, _ in self.parts for letter, _ in powers})

    def at(self, values: Mapping[str, int | Fraction]) -> Fraction:
        parts = (k * math.prod(Fraction(values[x]) ** power for x, power in powers) for powers, k in self.parts)
        return sum(parts, Fraction(0))

    def factored(self) -> tuple["Polynomial", list["Polynomial"]]:
        """Return what all its parts have in common, and the sums that this multiplies."""
        if not self.parts[1:]:
            return self, []
        rest, sums = self / self._common(), []
        for letter in rest.letters:
            while (quotient := rest._over_one_less(letter)) is not None:
                rest = quotient
                sums.append(Polynomial.of(letter) - ONE)
        while split := rest._split():
            sums.append(split[0])
            rest = split[1]
        sums += [rest] if rest.parts[1:] else []
        # Counts are above 2 as a rule, so this picks 24 - a and a - 2 over their negatives.
        usual = dict.fromkeys(self.letters, Fraction(5, 2))
        sums = [(each if each.at(usual) >= 0 else -each) / each._common() for each in sums]
        if (product(sums) * self._common()) != self:
            sums[-1] = -sums[-1]
        return self._common(), sorted(sums, key=lambda each: (len(each.letters), each.letters))

    def _common(self) -> "Polynomial":
        least = ((x, min(dict(powers).get(x, 0) for powers, _ in self.parts)) for x in self.letters)
        above = math.gcd(*(k.numerator for _, k in self.parts))
        below = math.lcm(*(k.denominator for _, k in self.parts))
        return Polynomial(((tuple(each for each in least if each[1]), Fraction(above, below)),))

    def _over_one_less(self, letter: str) -> "Polynomial | None":
        """Return the quotient by the letter less 1, if there is no remainder."""
        quotient = Polynomial.summed(
            (_times(powers, ((letter, step),), -1), k)
            for powers, k in self.parts
            for step in range(1, dict(powers).get(letter, 0) + 1)
        )
        return quotient if quotient * (Polynomial.of(letter) - ONE) == self else None

    def _split(self) -> "tuple[Polynomial, Polynomial] | None":
        """Find two factors that have no letter in common."""
        letters = self.letters
        for size in range(1, len(letters) // 2 + 1):
            for chosen in itertools.combinations(letters, size):
                halves = [(tuple(x for x in powers if x[0] in chosen), powers, k) for powers, k in self.parts]
                parts = [(mine, _times(powers, mine, -1), k) for mine, powers, k in halves]
                lead, other_lead, scale = parts[0]
                first = Polynomial.summed((mine, k / scale) for mine, others, k in parts if others == other_lead)
                second = Polynomial.summed((others, k) for mine, others, k in parts if mine == lead)
                if len(first.parts) * len(second.parts) == len(parts) and first * second == self:
                    return first, second
        return None


ZERO, ONE = Polynomial.of(0), Polynomial.of(1)


def product(factors: Iterable[Polynomial]) -> Polynomial:
    result = ONE
    for factor in factors:
        result *= factor
    return result
