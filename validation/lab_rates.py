"""Experiments as labs have them, at 3 to 8 units a group, drawn from models that are not hasse's.

    python validation/lab_rates.py [--runs 400] [--seed 1] [WORD ...]

For each it prints how often a result is significant, and how often that is so with no warning. Under a true null the
second is the rate of silent mistakes. With a real effect, the difference is the rate of needless warnings.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import hasse

ONE_WAY = "treatment A; unit M; randomize A on M; response "
FACTORIAL = "treatment A; treatment B; unit M; randomize A, B on M; response y"
COURSE = "treatment A; intrinsic T; unit M in A; unit V in M; randomize A on M; observe T on V; response "
ASSAY = "treatment A; treatment D; unit E; unit W in E; randomize A, D on W; response ec50(y over D)"
WITHIN = "treatment D; unit S; unit V in S; randomize D on V; response y; trend D: 1"
# These say nothing of whether a small p-value is to be trusted.
ROUTINE = {"missing-data", "zero-variance", "interaction", "several-families"}


@dataclass(frozen=True)
class Lab:
    design: str
    draw: Callable
    ask: Callable = lambda fit: (fit.anova["p"].dropna().iloc[-1], fit.notes)
    simple: Callable | None = None  # the p of a simple valid test, where the effect is real


def grid(**sizes):
    return pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))


def groups(sizes, means=0.0, sds=1.0, scale=lambda y: y):
    a = np.repeat(np.arange(len(sizes)), sizes)
    mean, sd = (np.broadcast_to(each, len(sizes))[a] for each in (means, sds))
    return lambda rng: pd.DataFrame({"A": a, "y": scale(mean + sd * rng.standard_normal(len(a)))})


def pair(row, **options):
    def ask(fit):
        table = fit.compare("A", **options)
        return table["p"].iloc[row], table.attrs["notes"]

    return ask


def term_a(fit):
    return fit.anova.set_index("term")["p"]["A"], fit.notes


def miss(truth, row=0, **options):
    """An interval that misses the truth counts as significant."""

    def ask(fit):
        table = fit.compare("A", **options)
        return float(table["lower"].iloc[row] <= truth <= table["upper"].iloc[row]), table.attrs["notes"]

    return ask


def trend(fit):
    return fit.contrasts["p"][0], fit.contrasts.attrs["notes"]


def wilcoxon(frame):
    return stats.mannwhitneyu(frame.y[frame.A == 0], frame.y[frame.A == 1], method="exact").pvalue


def curves(days, bottom=0.0, top=100.0, slope=1.0, ratio=1.0, fall=0.0, wells=2, pipetting=0.0, cv=0.0):
    """The second drug has this bottom, top and slope. Dilutions err by `pipetting`, alike for a dose's wells."""
    frame = grid(E=days, A=2, D=9, k=wells)
    dose, second = np.array([0, *3.0 ** np.arange(8)])[frame.D], frame.A.to_numpy()

    def draw(rng):
        middle = (
            30
            * ratio**second
            * np.exp(rng.normal(0, 0.3, days)[frame.E] + rng.normal(0, 0.15, (days, 2))[frame.E, second])
        )
        given = dose * np.exp(rng.normal(0, pipetting, (days, 2, 9))[frame.E, second, frame.D])
        low, high = bottom * second, np.where(second, top, 100)
        y = low + (high - low) / (1 + (given / middle) ** np.where(second, slope, 1))
        y += 100 * fall * second / (1 + (1000 / np.maximum(dose, 1e-9)) ** 3)
        noise = rng.standard_normal(len(y)) * (1 + cv * y if cv else 4)
        return pd.DataFrame({"E": frame.E, "A": second, "D": dose, "y": y + noise})

    return draw


DAYS = 3 * np.arange(7)
SLOWING = 14 * (1 - np.exp(-DAYS / 14))


def tumours(mice, rates, age=DAYS, cull=np.inf, stop=99, lost=0.0):
    frame = grid(A=2, M=mice, T=len(DAYS)).assign(T=lambda d: DAYS[d["T"]])

    def draw(rng):
        logs = rng.normal(4.5, 0.25, (2 * mice, 1)) + rng.normal(np.repeat(rates, mice), 0.035)[:, None] * age
        volume = np.exp(logs + rng.normal(0, 0.1, logs.shape))
        gone = np.maximum.accumulate(np.pad(volume > cull, ((0, 0), (1, 0)))[:, :-1], axis=1).ravel()
        gone |= (frame.A * frame["T"] > stop) | (rng.random(len(frame)) < lost)
        return frame.assign(y=volume.ravel())[~gone]

    return draw


def scaled(experiments, wells, target, decimals, effect=0.0):
    frame = grid(E=experiments, A=2, k=wells)

    def draw(rng):
        y = np.exp(rng.normal(effect * frame.A, 0.15) + rng.normal(0, 0.2, (experiments, 2))[frame.E, frame.A])
        y = target * y / y.reshape(experiments, 2, wells)[:, 0].mean(axis=1)[frame.E]
        return pd.DataFrame({"A": frame.A, "y": y.round(decimals)})

    return draw


def crowded(rng):
    frame = grid(A=2, B=2, k=5)
    return frame[["A", "B"]].assign(y=100 / (1 + np.exp(-rng.normal(1.5 * (frame.A + frame.B), 0.4))))


def capped(mice, start, step, sd, decimals=1, both=0.0):
    frame = grid(A=2, B=2, k=mice)
    mean = start + step * (frame.A + frame.B) + both * frame.A * frame.B
    return lambda rng: frame.assign(y=rng.normal(mean, sd).clip(0, 100).round(decimals))


def own_slopes(subjects, doses, sd, slope=0.0):
    frame = grid(S=subjects, D=doses)
    return lambda rng: frame.assign(y=rng.normal(rng.normal(slope, sd, subjects)[frame.S] * (frame.D - frame.D.mean())))


RANKS, SLOPES = ONE_WAY + "rank(y)", COURSE + "slope(log(y) over T)"
NULL = {
    "Ranks, 3 against 4": Lab(RANKS, groups([3, 4], scale=np.exp)),
    "Ranks, 3 against 5": Lab(RANKS, groups([3, 5], scale=np.exp)),
    "Ranks, three groups of 3": Lab(RANKS, groups([3, 3, 3])),
    "Ranks, 4 against 4 beside a positive control": Lab(RANKS, groups([4, 4, 4], (0, 0, 6), scale=np.exp), pair(0)),
    "Ranks, 4 against 8 with 3 times the SD": Lab(RANKS, groups([4, 8], 0, (3, 1))),
    "Ranks, 5 against 8 with twice the SD, near 20": Lab(RANKS, groups([5, 8], 20, (2, 1))),
    "Ranks, 6 against 6 with 4 times the SD": Lab(RANKS, groups([6, 6], 0, (4, 1))),
    "Two noisy groups of 4, beside two quiet": Lab(
        ONE_WAY + "y", groups([4] * 4, (0, 0, 9, 9), (1, 1, 3, 3)), pair(-1, adjust="none")
    ),
    "Two noisy groups of 6, beside three quiet": Lab(
        ONE_WAY + "y", groups([6] * 5, 0, (1, 1, 1, 2, 2)), pair(-1, adjust="none")
    ),
    "Two noisy groups of 3, beside two quiet": Lab(
        ONE_WAY + "y", groups([3] * 4, (0, 0, 9, 9), (1, 1, 2, 2)), pair(-1, adjust="none")
    ),
    "Percent of control, whole numbers, 3 × 4 wells": Lab(ONE_WAY + "y", scaled(3, 4, 100, 0)),
    "The same, with a control lost": Lab(ONE_WAY + "y", lambda rng: scaled(3, 4, 100, 0)(rng).drop(index=2)),
    "Fold of control, two decimals, 4 × 2 wells": Lab(ONE_WAY + "y", scaled(4, 2, 1, 2)),
    "A ceiling at 100, 4 a group": Lab(FACTORIAL, capped(4, 70, 18, 6)),
    "Percentages that add as logits, 5 a group": Lab(FACTORIAL, crowded),
    "A floor at 0, 8 a group, whole numbers": Lab(FACTORIAL, capped(8, 22, -13, 6, 0)),
    "Bottom fixed at 0, truly 10": Lab(ASSAY + "; curve bottom = 0, top = 100", curves(3, bottom=10), term_a),
    "Bottom fixed at 0, truly 5": Lab(ASSAY + "; curve bottom = 0", curves(5, bottom=5), term_a),
    "Top shared, truly 100 and 85": Lab(ASSAY + "; curve top shared", curves(4, top=85), term_a),
    "A curve that turns back by 40%": Lab(ASSAY, curves(4, fall=0.4), term_a),
    "Slopes, one arm stopped early": Lab(SLOPES, tumours(5, (0.3, 0.3), SLOWING, stop=9), term_a),
    "Areas, one arm stopped early": Lab(
        COURSE + "auc(log(y) over T)", tumours(4, (0.3, 0.3), SLOWING, stop=12), term_a
    ),
    "Slopes of culled mice, interval": Lab(
        SLOPES, tumours(6, (0.3, 0.2), SLOWING, 1200), miss(0.1 * np.polyfit(DAYS, SLOWING, 1)[0])
    ),
    "Last day of culled mice, interval": Lab(
        COURSE + "log(y)", tumours(6, (0.16, 0.1), cull=1200), miss(1.08, -1, by="T")
    ),
    "A trend that varies among 10 subjects": Lab(WITHIN, own_slopes(10, 4, 0.6), trend),
    "A trend that varies among 6 subjects": Lab(WITHIN, own_slopes(6, 5, 0.4), trend),
}
SOUND = {
    "Ranks, 5 against 5, log-normal": Lab(RANKS, groups([5, 5], (0, 2), scale=np.exp), simple=wilcoxon),
    "Ranks, 4 against 8, log-normal": Lab(RANKS, groups([4, 8], (2, 0), scale=np.exp), simple=wilcoxon),
    "Four equal groups of 4": Lab(ONE_WAY + "y", groups([4] * 4, (0, 0, 0, 2.5)), pair(-1)),
    "A true interaction, rounded to whole numbers": Lab(FACTORIAL, capped(6, 40, 5, 4, 0, both=10)),
    "Bottom rightly fixed": Lab(ASSAY + "; curve bottom = 0, top = 100", curves(4, ratio=1.6), term_a),
    "Curves with errors of dilution, and noise that grows": Lab(
        ASSAY, curves(3, ratio=2, wells=3, pipetting=0.15, cv=0.08), term_a
    ),
    "Curves in single wells": Lab(ASSAY, curves(4, ratio=2, wells=1), term_a),
    "Slopes, a tenth of values lost at random": Lab(SLOPES, tumours(6, (0.17, 0.1), lost=0.1), term_a),
    "A trend alike in 10 subjects": Lab(WITHIN, own_slopes(10, 4, 0, 0.4), trend),
}


def measured(lab, runs, seed):
    """The shares that are significant, significant with no warning, and significant by the simple test."""
    design, rng, outcomes = hasse.parse(lab.design.replace("; ", "\n")), np.random.default_rng(seed), []
    for frame in (lab.draw(rng) for _ in range(runs)):
        p, notes = lab.ask(fit := design.fit(frame))
        warned = any(note.severity == "warning" and note.code not in ROUTINE for note in (*notes, *fit.notes))
        outcomes.append((p < 0.05, p < 0.05 and not warned, bool(lab.simple) and lab.simple(frame) < 0.05))
    return np.mean(outcomes, axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", help="run only the experiments whose names hold one of these")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", hasse.HasseWarning)
    for title, labs in (("No effect", NULL), ("A real effect, on sound data", SOUND)):
        print(f"\n| {title} | Significant | With no warning |\n|---|--:|--:|")
        for name, lab in labs.items():
            if not args.words or any(word in name for word in args.words):
                rejected, silent, simple = measured(lab, args.runs, args.seed)
                beside = f" (Wilcoxon's exact test: {100 * simple:.0f})" if lab.simple else ""
                print(f"| {name}{beside} | {100 * rejected:.1f} | {100 * silent:.1f} |", flush=True)
