"""Labels and numbers as programs and people write them."""

import io

import numpy as np
import pandas as pd
import polars
import pytest
from cases import MICE, close, codes, crossing, error_of, message, mice, parse, warned

import hasse

OPEN = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"


def labelled(*labels):
    return crossing(r=4, Drug=len(labels)).drop(columns="r").assign(Drug=list(labels) * 4)


def levels(source, design=OPEN):
    return parse(design).fit(source).means("Drug")["Drug"].tolist()


@pytest.mark.parametrize("through", [lambda frame: frame, lambda frame: io.StringIO(frame.to_csv(index=False))])
def test_rounding_error_makes_no_level(through):
    assert levels(through(labelled(0.3, 0.1 * 3, 0.0, 0.3 - 0.1 * 3, 0.2))) == ["0", "0.2", "0.3"]
    narrow = labelled(0.1, 0.2).astype({"Drug": "float32"})
    for frame in (narrow, narrow.astype({"Drug": "float64"})):
        assert levels(through(frame), OPEN.replace("Drug;", "Drug: 0.1, 0.2;", 1)) == ["0.1", "0.2"]


def test_close_numbers_stay_apart():
    assert len(levels(labelled(1.0001, 1.0002, 1e-9, 20240101123456, 20240101123457))) == 5


@pytest.mark.parametrize(("right", "slip"), [("ctl", "ctl."), ("high dose", "high_dose"), ("placebo", "placbo")])
def test_similar_labels(right, slip):
    frame = labelled(right, "drug")
    frame.loc[2, "Drug"] = slip
    assert f"`{slip}` (row 3)" in message(parse(OPEN).fit(frame), "similar-labels")


@pytest.mark.parametrize("labels", [("WT+", "WT-"), ("D1", "D2"), ("1.5mg", "15mg"), ("male", "female"), ("NP", "NPK")])
def test_labels_that_differ_on_purpose(labels):
    assert not warned(parse(OPEN).fit(labelled(*labels)))


def test_ordered_columns_keep_their_order():
    order = ["low", "mid", "high"]
    frame = labelled("high", "low", "mid")
    assert levels(frame.astype({"Drug": pd.CategoricalDtype([*order, "unused"], ordered=True)})) == order
    assert levels(polars.DataFrame(frame.to_dict("list")).cast({"Drug": polars.Enum(order)})) == order


@pytest.mark.parametrize(
    "dates",
    [
        ("28/12/2023", "3/1/2024", "15/1/2024"),
        ("12/28/23", "1/3/24", "1/15/24"),
        ("9-May", "2-Jun", "1-Jul"),
        ("Mar 2024", "Apr 2024", "Jan 2025"),
        ("30.04.2024", "02.05.2024", "01.06.2024"),
    ],
)
def test_dates_as_text_sort_as_dates(dates):
    assert levels(labelled(*reversed(dates))) == list(dates)


def test_dates_that_could_be_either_way():
    assert "date-order" in warned(
        parse(OPEN).fit(labelled("3/1/2024", "1/2/2024", "2/3/2024").iloc[[1, 0, *range(2, 12)]])
    )


@pytest.mark.parametrize("index", ["mouse", ["drug", "mouse", "sample"], None])
def test_residuals_go_back_to_their_rows(index):
    frame = mice().sample(frac=1, random_state=1)
    expected = (frame["y"] - frame.groupby("mouse")["y"].transform("mean")).to_numpy()
    frame = frame.set_index(index) if index else frame
    found = hasse.parse(MICE).fit(frame).residuals
    assert found.index.equals(frame.index)
    close(frame.assign(r=found["Sample"])["r"], expected)


def test_an_unused_nested_column():
    frame = polars.DataFrame(mice().to_dict("list")).with_columns(polars.struct("y", "drug").alias("s"), l=[1, 2])
    close(hasse.parse(MICE).fit(frame).anova["ss"], hasse.parse(MICE).fit(mice()).anova["ss"])


@pytest.mark.parametrize(
    ("page", "labels"),
    [
        ("gbk", ["对照", "低剂量", "高剂量"]),
        ("gbk", ["对照组", "模型组"]),
        ("cp932", ["対照", "低用量", "高用量"]),
        ("cp932", ["コントロール", "薬"]),
        ("cp949", ["대조군", "저용량", "고용량"]),
        ("cp950", ["對照", "低劑量", "高劑量"]),
        ("cp1251", ["Контроль", "Опыт"]),
        ("cp1251", ["Вода", "D2"]),
        ("koi8-r", ["контроль", "опыт"]),
        ("cp1253", ["έλεγχος", "φάρμακο"]),
        ("cp1254", ["kontrol", "düşük", "yüksek"]),
        ("cp1252", ["témoin", "traité"]),
        ("cp1252", ["10 µM", "37 °C"]),
    ],
)
def test_code_pages_are_detected(tmp_path, page, labels):
    labelled(*labels).to_csv(path := tmp_path / "a.csv", index=False, encoding=page)
    assert levels(path) == levels(labelled(*labels))
    assert "encoding-assumed" in warned(parse(OPEN).fit(path))


@pytest.mark.parametrize("write", ["{}%".format, "{} %".format, lambda y: str(y).replace(".", "．")])
def test_percentages_and_full_width_points(write):
    design = hasse.parse(MICE)
    close(design.fit(mice().assign(y=lambda d: d["y"].map(write))).anova["ss"], design.fit(mice()).anova["ss"])


def test_a_percentage_among_plain_numbers():
    assert "no % sign" in error_of(hasse.parse(MICE).fit, mice().assign(y=["12%"] * 11 + ["0.3"]))


@pytest.mark.parametrize(
    ("name", "function"), [("logit", lambda p: np.log(p / (1 - p))), ("asin_sqrt", lambda p: np.arcsin(p**0.5))]
)
def test_a_divisor(name, function):
    plain = hasse.parse(MICE).fit(mice().assign(y=lambda d: function(d["y"] / 100)))
    found = hasse.parse(MICE.replace("response y", f"response {name}(y / 100)")).fit(mice())
    close(found.anova["ss"], plain.anova["ss"])
    close(function(found.means("Drug")["back_estimate"] / 100), plain.means("Drug")["estimate"])


def test_a_transformed_covariate():
    frame = mice().assign(x=np.random.default_rng(0).uniform(1, 9, 12))
    found = hasse.parse(MICE + "covariate log(x)")
    close(
        found.fit(frame).anova["p"],
        hasse.parse(MICE + "covariate x").fit(frame.assign(x=np.log(frame["x"]))).anova["p"],
    )
    assert '--missing-in "x=0"' in error_of(found.fit, frame.assign(x=np.arange(12)))
    assert "back-transformed" not in codes(found.fit(frame).means("Drug"))


@pytest.mark.parametrize(
    ("response", "values", "advice"),
    [
        ("logit(y)", np.arange(12) / 20, "`response fraction(y)`"),
        ("logit(y)", np.arange(1, 13) * 5, "`logit(y / 100)`"),
        ("y", np.arange(12) % 2 == 0, "yes-or-no"),
        ("y", pd.to_timedelta(np.arange(12), "h"), "total_seconds"),
    ],
)
def test_advice_fits_the_values(response, values, advice):
    found = error_of(hasse.parse(MICE.replace("response y", f"response {response}")).fit, mice().assign(y=values))
    assert advice in found and "--missing" not in found
