"""The questions of a power calculation, and their answers as options of the library."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import hasse
from hasse.api.for_app import PlanFacts, ResponseKind, Variation, plan_facts
from hasse.app.experiment import Experiment
from hasse.app.jobs import Outline
from hasse.phrases import listing, plural
from hasse.tasks.options import PowerOptions

_NO_RESPONSE = ResponseKind(
    column="", title="", expected_mean=None, scale=None, ratios=False, of_hazards=False, size=None, has_power=True
)
# On a log or logit scale, an SD past this was meant as a percentage or in the units of the data.
_LARGEST_LOG_SD = 5
_LEAST_POWER, _MOST_POWER = 50, 99.9
_FOR_ANY_RESPONSE = ("seed", "term", "unit", "blank", "response", "power", "alpha", "blind", "pilot", "downloaded")


class IncompleteError(Exception):
    """The form is not ready. The text says what the user has yet to type."""


class Field(NamedTuple):
    key: str
    label: str
    advice: str = ""


def tested_terms(outline: Outline) -> dict[str, tuple[str, ...]]:
    """Return the factors of each fixed term that consists of treatments alone."""
    fixed = [row for row in outline.terms if row["factors"] and not row["random"]]
    return {row["term"]: row["factors"] for row in fixed if set(row["factors"]) <= set(outline.treatments)}


def _numbers(text: str | None, what: str) -> list[float]:
    if "%" in (text or ""):
        raise IncompleteError(f"{what}: leave out the % sign, and give it on the scale that the field names.")
    try:
        numbers = [float(x.replace("−", "-")) for x in re.split(r"[,;]\s+|;|\s+", (text or "").strip()) if x]
    except ValueError:
        # 1,5 could be one number or two.
        raise IncompleteError(f"{what}: write decimals with a point, and put a space between numbers.") from None
    if not all(abs(number) < 1e50 for number in numbers):
        raise IncompleteError(f"{what}: that is no usable number.")
    return numbers


def _one_or_more(values: list[float]) -> float | list[float]:
    return values if values[1:] else values[0]


def _field(source: Variation) -> Field:
    units, across = " and ".join(map(plural, source.units)), " and ".join(source.across)
    each = f"one, or one for each {' and '.join(source.each)}" if source.each else ""
    advice = each if source.needed else "optional: it cancels from this test"
    match source.kind:
        case "unit" if source.units[1:]:
            return Field(f"sd {source.name}", f"SD between combinations of {' and '.join(source.units)}", advice)
        case "unit":
            return Field(f"sd {source.name}", f"SD between {units}", advice)
        case "interaction":
            return Field(f"sd {source.name}", f"SD of the effect of {across}, between {units}", advice)
        case "slope":
            return Field(f"sd {source.name}", f"SD of the slope on {across}, between {units}", advice)
        case "dispersion":
            return Field(f"spread {source.name}", f"SD between {units} of the first group, in the data's units")
        case "correlation":
            pair = ["level"] * (len(source.across) == 1) + [f"slope on {name}" for name in source.across]
            what = f"of {' with '.join(pair)}" if source.across else f"over {source.name}"
            return Field(f"correlation {source.name}", f"Correlation {what}, from −1 to 1")


@dataclass(frozen=True)
class PowerForm:
    """The form as it stands. Its term is one of the `tested_terms`."""

    experiment: Experiment
    outline: Outline

    @cached_property
    def values(self) -> Mapping[str, Any]:
        return self.experiment.plan.plain()

    @property
    def response(self) -> str:
        responses = self.outline.responses
        return self.values["response"] if self.values.get("response") in responses else "".join(responses[:1])

    def with_own_numbers(self) -> Experiment:
        """Put the chosen response's numbers in the form. Those for one scale mean nothing on another."""
        plan = self.experiment.plan
        if plan.get("for") == self.response:
            return self.experiment
        own = plan.without(*_FOR_ANY_RESPONSE, "for", "others")
        others = plan.get("others", {}) | ({plan["for"]: own} if "for" in plan else {})
        turned = plan.only(*_FOR_ANY_RESPONSE) | others.pop(self.response, {})
        return replace(self.experiment, plan=turned | {"for": self.response, "others": others})

    @property
    def kind(self) -> ResponseKind:
        return self.outline.kinds.get(self.response, _NO_RESPONSE)

    @property
    def factors(self) -> tuple[str, ...]:
        return tested_terms(self.outline)[self.values["term"]]

    @cached_property
    def facts(self) -> PlanFacts:
        return plan_facts(hasse.parse(self.experiment.text), self.factors, self.values.get("unit"), self.response)

    @property
    def pilot_name(self) -> str | None:
        """The name of the data that could serve as a pilot."""
        own = self.experiment.table
        table = own if self.facts.from_layout else self.experiment.pilot or own
        if not table.data or self.kind["of_hazards"]:
            return None
        if table is not own and self.experiment.is_follow_up:
            return f"the earlier data on {self.experiment.view['follows']}"
        place = " ".join(str(part) for part in table.options.only("sheet", "range").values())
        return table.data.name + f" ({place})" * bool(place)

    @property
    def piloted(self) -> bool:
        return bool(self.values.get("pilot") and self.pilot_name)

    @property
    def generalized(self) -> bool:
        return bool(self.kind["expected_mean"]) or self.kind["of_hazards"]

    @property
    def sized(self) -> bool:
        """Whether each row has a total or an exposure that the design does not give."""
        return self.generalized and bool(self.kind["size"])

    @property
    def effect(self) -> Field:
        """The field for the effect, whose key is the library's option."""
        term = self.values["term"]
        if self.kind["of_hazards"]:
            return Field("means", f"Relative hazard of each {term}, with 1 for the first")
        if self.generalized or self.factors[1:]:
            whole = self.facts.whole
            scale = "" if not whole else ", in %" if whole == 100 else f", from 0 to {whole:g}"
            if self.kind["scale"] and not self.generalized:
                scale = f", on the {self.kind['scale']} scale"
            return Field("means", f"Expected {self.kind['expected_mean'] or 'mean'} of each {term}{scale}")
        if self.kind["ratios"]:
            return Field("ratio", "Smallest ratio that matters, such as 1.2 for a rise of 20%")
        return Field("difference", f"Smallest difference that matters{f', in {self.response}' * bool(self.response)}")

    @property
    def order(self) -> str:
        cells = itertools.product(*(self.outline.treatments[name] for name in self.factors))
        return ", ".join(map(" ".join, cells)) or "the levels"

    @property
    def variation(self) -> list[Field]:
        return [] if self.piloted else list(map(_field, self.facts.sources))

    @property
    def about_variation(self) -> str:
        scale = "log hazard" if self.kind["of_hazards"] else self.facts.link or self.kind["scale"]
        kinds = [source.kind for source in self.facts.sources]
        text = "Standard deviations (SD): how much those that are treated alike truly differ"
        text += ", each beyond what the larger units explain." if kinds.count("unit") > 1 else "."
        if scale and kinds != ["dispersion"]:
            text += f" They are on the {scale} scale"
            text += ", where 0.4 is a spread of about 40%." if scale in ("log", "log hazard") else "."
        if "interaction" in kinds:
            text += " The SD of an effect says how far a group strays from its usual place within one such unit."
        return f"{text} Too small an SD gives too few, so if you are unsure, try a larger one as well."

    def options(self) -> PowerOptions:
        """Read the form as options of the library, or raise `IncompleteError`."""
        options = self._effect() | self._goal()
        if self.outline.responses[1:]:
            options["response"] = self.response
        if self.sized and self.values.get("size"):
            options["size"] = self.values["size"]
        elif self.sized and not (self.piloted or self.facts.size_known):
            raise IncompleteError(f"Give the usual {self.kind['size']} of one row.")
        if self.kind["of_hazards"]:
            options["surviving"] = self._surviving()
        return options if self.piloted else options | self._variation(options.get("means") or ())

    def for_report(self) -> dict[str, object]:
        """Return the calculation as a project keeps it. It solves for a blank count, or from its own data."""
        if self.facts.from_layout or not self.kind["has_power"]:  # A project keeps no layout.
            return {}
        power: dict[str, object] = {"term": self.values["term"], **self.options()}
        if self.piloted:
            power["pilot"] = True
        if self.facts.blank or (self.piloted and not self.experiment.pilot):
            power["solve"] = self.values["unit"]
        return power

    def _effect(self) -> PowerOptions:
        numbers = _numbers(self.values.get(key := self.effect.key), "The effect")
        if numbers and key == "means":
            return {"means": numbers}
        if len(numbers) != 1:
            raise IncompleteError("Give the effect and the variation, and the power curve will appear here.")
        return {"ratio": numbers[0]} if key == "ratio" else {"difference": numbers[0]}

    def _goal(self) -> PowerOptions:
        power, alpha = self.values.get("power"), self.values.get("alpha")
        if power is None or alpha is None:
            raise IncompleteError("Give the power and the significance level.")
        if not _LEAST_POWER <= power <= _MOST_POWER:
            why = (
                "No experiment is certain"
                if power > _MOST_POWER
                else f"{power:g}% would miss the effect more often than not"
            )
            raise IncompleteError(f"{why}. Give a power from {_LEAST_POWER} to {_MOST_POWER}: for 80%, write 80.")
        if not 0 < alpha < 0.5:
            raise IncompleteError("Give the significance level as a p-value below 0.5: for 5%, write 0.05.")
        return {"power": power / 100, "alpha": alpha}

    def _surviving(self) -> float:
        if (percent := self.values.get("surviving")) is None:
            raise IncompleteError("Give the percentage of the first group that is alive at the end, or 0 if none is.")
        if percent and not 1 <= percent < 100:
            raise IncompleteError("Give those alive at the end as 0, or from 1 to 99: for 20%, write 20.")
        return percent / 100

    def _variation(self, means: Any) -> PowerOptions:
        variances: dict[str, float | list[float]] = {}
        correlations: dict[str, float | list[float]] = {}
        options: PowerOptions = {"variances": variances, "correlations": correlations}
        lacking = []
        for source, field in zip(self.facts.sources, self.variation, strict=True):
            if not (numbers := _numbers(self.values.get(field.key), field.label)):
                lacking += [f"“{field.label}”"] * source.needed
            elif source.kind == "correlation":
                correlations[source.name] = _one_or_more(numbers)
            elif min(numbers) < 0:
                raise IncompleteError("An SD cannot be negative.")
            elif source.kind == "dispersion":
                options["dispersion"] = self._dispersion(numbers, means[0])
            elif max(numbers) > _LARGEST_LOG_SD and (self.generalized or self.kind["ratios"]):
                raise IncompleteError(f"{field.label}: {max(numbers):g} is far too large on this scale. Try about 0.4.")
            else:
                variances[source.name] = _one_or_more([sd**2 for sd in numbers])
        if lacking:
            raise IncompleteError(f"Fill in {listing(lacking)}. The answer rests on {'them' if lacking[1:] else 'it'}.")
        return options

    def _dispersion(self, sds: list[float], mean: float) -> float:
        """Return the variance of a share as a part of the greatest that its mean allows."""
        whole = self.facts.whole or 1
        if not 0 < mean < whole:
            raise IncompleteError(f"Give each expected share between 0 and {whole:g}.")
        most = math.sqrt(mean * (whole - mean))
        if sds[1:] or not 0 < sds[0] < most:
            raise IncompleteError(f"With a mean of {mean:g} out of {whole:g}, give one SD between 0 and {most:.3g}.")
        return (sds[0] / most) ** 2
