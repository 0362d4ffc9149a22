"""Everyday experiments, each with the design file that its owner would write and a way to simulate it.

The residual SD is 1 unless a profile gives it. The noise is drawn here, not by hasse's own simulator.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

Values = np.ndarray | pd.Series | float


@dataclass(frozen=True)
class Experiment:
    title: str
    design: str  # statements joined by "; "
    frame: pd.DataFrame
    test: str  # a term, a row of a trend, or "last" for Drug at the last Time
    units: dict[str, float] = field(default_factory=dict)  # the SD of each grouping, as columns joined by spaces
    mean: Values = 0.0
    sd: Values = 1.0
    profile: Callable[[np.ndarray], np.ndarray] | None = None  # the covariance over Time within each Mouse
    before: str | None = None  # the line, or `reml`, that gives the analysis without the correction
    covariate: tuple[Values, Values] | None = None  # the mean of x, and the slope of y on its random part

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray | None]:
        """The response, and any covariate."""
        n, frame = len(self.frame), self.frame
        y = np.asarray(self.sd) * rng.standard_normal(n)
        if self.profile:
            mice = frame.groupby([c for c in frame.columns if c != "Time"]).ngroup().to_numpy()
            root = np.linalg.cholesky(self.profile(np.arange(frame["Time"].max() + 1)))
            y = (rng.standard_normal((n, len(root))) @ root.T)[mice, frame["Time"]]
        for columns, sd in self.units.items():
            y += sd * rng.standard_normal(n)[frame.groupby(columns.split()).ngroup()]
        if self.covariate is None:
            return y + np.asarray(self.mean), None
        x = rng.standard_normal(n)
        return y + np.asarray(self.mean + self.covariate[1] * x), np.asarray(self.covariate[0] + x)


def table(**counts: int) -> pd.DataFrame:
    return pd.DataFrame(itertools.product(*map(range, counts.values())), columns=list(counts))


def lose(frame: pd.DataFrame, share: float) -> pd.DataFrame:
    return frame[np.random.default_rng(7).random(len(frame)) >= share]


def groups(*sizes: int) -> pd.DataFrame:
    return pd.DataFrame({"Drug": np.repeat(np.arange(len(sizes)), sizes)})


def drifting(times: np.ndarray) -> np.ndarray:
    """Each mouse has a level and a slope of its own."""
    return 1 + np.eye(len(times)) + 0.25 * np.outer(times, times)


def growing(times: np.ndarray) -> np.ndarray:
    """The SD grows by half at each time, and neighbours are most alike."""
    return np.outer(1.5**times, 1.5**times) * 0.85 ** np.abs(times[:, None] - times)


def exchangeable(times: np.ndarray) -> np.ndarray:
    return 1 + np.eye(len(times))


ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse"
WELLS = "treatment Drug; unit Experiment; unit Well in Experiment; randomize Drug on Well"
SITES = "treatment Variety; unit Site; unit Block in Site; unit Plot in Block; randomize Variety on Plot"
ITEMS = "treatment Cue; unit Subject; unit Item; randomize Cue on Subject:Item"
CELLS = "treatment Drug; unit Mouse in Drug; unit Cell in Mouse; randomize Drug on Mouse"
_VISITS = "treatment Drug; unit Visit in Mouse; randomize Drug on Mouse; "
COURSE = _VISITS + "unit Mouse in Drug; intrinsic Time; observe Time on Visit; trend Time: 1 by Drug"
BLOCKED = _VISITS + "unit Block; unit Mouse in Block; intrinsic Time; observe Time on Visit"
ASSIGNED = _VISITS + "unit Mouse in Drug; treatment Time; randomize Time on Visit"
WITHIN = "treatment A; treatment B; unit Subject; unit Trial in Subject; randomize A, B on Trial"
BLOCKS = "treatment A; unit Block; unit Plot in Block; randomize A on Plot"
SPLIT = BLOCKS + "; treatment B; unit Subplot in Plot; randomize B on Subplot"
EQUAL = "correlation equal over Time"

wells, sites = table(Experiment=3, Drug=3, k=4), table(Site=6, Block=4, Variety=5)
items = table(Subject=16, Item=12).assign(Cue=lambda d: (d.Subject + d.Item) % 2)
course, blocked = table(Drug=2, Mouse=6, Time=8), table(Block=4, Drug=4, Time=5)
dropouts = table(Drug=4, Mouse=6, Time=6).query("Mouse > 1 or Time < 2 + 2 * Mouse")
mouse = np.repeat(np.arange(6), [5, 200, 60, 10, 120, 30])
cells = pd.DataFrame({"Drug": mouse // 3, "Mouse": mouse})
within, split, blocks = table(Subject=12, A=2, B=4), table(Block=6, A=3, B=4), table(Block=4, A=8)
uneven, even, pair = groups(6, 24), groups(6, 6, 6, 6), groups(15, 15)
augmented = pd.DataFrame(
    [(block, a) for block in range(5) for a in [0, 1, 2, 3, *range(4 + 8 * block, 12 + 8 * block)]],
    columns=["Block", "A"],
)
pairs = table(Drug=3, Mouse=8, Cell=2)

NULL = [
    Experiment("Wells in three experiments", WELLS, wells, "Drug", {"Experiment": 1, "Experiment Drug": 1},
               before="model - Drug:Experiment"),
    Experiment("The same, 15% lost", WELLS, lose(wells, 0.15), "Drug", {"Experiment": 1, "Experiment Drug": 1},
               before="model - Drug:Experiment"),
    Experiment("Varieties at six sites", SITES, sites, "Variety", {"Site": 2, "Site Block": 1, "Site Variety": 0.7},
               before="model - Variety:Site"),
    Experiment("Subjects and items", ITEMS, items, "Cue", {"Subject": 1, "Subject Cue": 0.5, "Item Cue": 0.5},
               before="model - Cue:Subject - Cue:Item"),
    Experiment("Mice differ in slope", COURSE, course, "Drug:Time", profile=drifting, before=EQUAL),
    Experiment("Mice differ in slope", COURSE, course, "Drug:Time linear", profile=drifting, before=EQUAL),
    Experiment("The same, 10% lost", COURSE, lose(course, 0.1), "Drug:Time", profile=drifting, before=EQUAL),
    Experiment("The same, 10% lost", COURSE, lose(course, 0.1), "Drug:Time linear", profile=drifting, before=EQUAL),
    Experiment("Tumours fan out", COURSE, course, "last", profile=growing, before=EQUAL),
    Experiment("The same, 10% lost", COURSE, lose(course, 0.1), "last", profile=growing, before=EQUAL),
    Experiment("Four groups, a third drop out", COURSE, dropouts, "Drug", profile=growing, before=EQUAL),
    Experiment("Four groups, a third drop out", COURSE, dropouts, "Drug:Time", profile=growing, before=EQUAL),
    Experiment("In blocks, 10% lost", BLOCKED, lose(blocked, 0.1), "Drug:Time", {"Block": 2}, profile=growing,
               before=EQUAL),
    Experiment("Correlations truly equal", COURSE, course, "Drug:Time", profile=exchangeable, before=EQUAL),
    Experiment("Three mice, 5 to 200 cells", CELLS, cells, "Drug", {"Mouse": 0.1}, before="reml"),
]  # fmt: skip

POWER = [
    Experiment("Three mice, 5 to 200 cells", CELLS, cells, "Drug", {"Mouse": 0.1}, 0.65 * cells.Drug, before="reml"),
    Experiment("Correlations truly equal", COURSE, course, "Drug:Time", mean=0.45 * course.Drug * course.Time,
               profile=exchangeable, before=EQUAL),
]  # fmt: skip

FALSE_ASSUMPTION = [
    Experiment("6 mice against 24, the six twice as variable", ONE_WAY, uneven, "Drug", sd=2.0 - uneven.Drug),
    Experiment("The effect of A differs among subjects", WITHIN, within, "A", {"Subject": 1, "Subject A": 0.7}),
    Experiment("Time declared as randomized", ASSIGNED, course, "Drug:Time", profile=drifting),
    Experiment("The course differs among blocks", BLOCKED, blocked, "Time", {"Block Time": 1}, profile=exchangeable),
    Experiment("The drug moves the covariate", ONE_WAY + "; covariate x", pair, "Drug", sd=0.7,
               covariate=(1.5 * pair.Drug, 1.0)),
    Experiment("The smaller group has a steeper slope", ONE_WAY + "; covariate x", uneven, "Drug",
               covariate=(0.0, 3.0 - 3 * uneven.Drug)),
    Experiment("A control set to 100", ONE_WAY, groups(4, 4), "Drug", sd=groups(4, 4).Drug),
]  # fmt: skip

SOUND = [
    Experiment("Four groups of six", ONE_WAY, even, "Drug", mean=20 + 0.65 * even.Drug),
    Experiment("6 mice against 24", ONE_WAY, uneven, "Drug", mean=20 + 1.4 * uneven.Drug),
    Experiment("A covariate", ONE_WAY + "; covariate x", pair, "Drug", mean=20 + 1.2 * pair.Drug, covariate=(0.0, 1.0)),
    Experiment("Pairs of subsamples", CELLS, pairs, "Drug", {"Drug Mouse": 1}, 20 + pairs.Drug),
    Experiment("Complete blocks", BLOCKS, blocks, "A", {"Block": 1}, 20 + 0.35 * blocks.A),
    Experiment("Augmented design", BLOCKS, augmented, "A", {"Block": 1}, 20 + 0.1 * augmented.A),
    Experiment("Split plot", SPLIT, split, "B", {"Block": 1, "Block A": 0.7}, 20 + 0.7 * split.A + 0.35 * split.B),
    Experiment("Split plot, 10% lost", SPLIT, (cut := lose(split, 0.1)), "B", {"Block": 1, "Block A": 0.7},
               20 + 0.7 * cut.A + 0.35 * cut.B),
    Experiment("Two factors within subjects", WITHIN, within, "A", {"Subject": 1},
               20 + 0.6 * within.A + 0.3 * within.B),
    Experiment("Wells in three experiments", WELLS, wells, "Drug", {"Experiment": 1, "Experiment Drug": 0.5},
               20 + 1.5 * wells.Drug),
    Experiment("Time course", COURSE, course, "Drug", mean=30 + 0.8 * course.Drug * course.Time, profile=drifting),
]  # fmt: skip
