import re

import pytest
from cases import MICE, error_of, mice

import hasse

HEAD = "treatment A: a, b\nunit U: 4\nrandomize A on U\n"
FACTORIAL = "treatment A: 2\ntreatment B: 2\ntreatment C: 2\nunit U: 16\nrandomize A, B, C on U\n"

# The faulty text, where the fault is, and what the message must say.
FAULTS = [
    ("unit Mouse 8", "1:12", "expected `:`"),
    ("unti Mouse: 8", "1:1", "did you mean unit?"),
    ("unit Mouse:", "1:12", "the line ends"),
    ("unit Mouse: 2.5", "1:13", "not a count"),
    ("unit Mouse: 0", "1:13", "not a count"),
    ("unit Mouse: 1e99", "1:13", "largest count"),
    ("unit Mouse: 3 pre Cage", "1:15", "did you mean per?"),
    ('design "oats', "1:8", "never closed"),
    ("treatment A: 'a', 'b'", "1:14", "double quotes"),
    ("treatment A: low dose, high", "1:18", "double quotes"),
    ("treatment A: 1, 1.0", "1:17", "listed twice"),
    ("treatment A: a", "1:11", "one level"),
    ("unit U: 2\nunit U: 3", "2:6", "line 1"),
    ("unit A: 2 per B\nunit B: 2 per A", "1:6", "circle"),
    ("treatment A: 2\nunit U: 4", "1:11", "randomize A on U"),
    ("treatment A: 2\nunit Mouse: 4\nrandomize A on Mose", "3:16", "did you mean Mouse?"),
    ("treatment A: 2\nunit U: 4\nrandomize U on A", "3:11", "is a unit"),
    ("intrinsic S: 2\nunit U: 4\nrandomize S on U", "3:11", "observe S"),
    ("treatment A: 2\nunit U: 4\nobserve A on U", "3:9", "randomize A"),
    ("treatment A: 5\nunit U: 4\nrandomize A on U", "1:11", "only 4"),
    ("treatment A: 2\nunit U: 2 per A\nunit V: 2 per U\nrandomize A on V", "2:6", "counted within A"),
    (
        "treatment F: 2\ntreatment L: 2 per F\nunit U: 4\nunit V: 2 per U\nrandomize L on U\nrandomize F on V",
        "6:11",
        "nested in F",
    ),
    (HEAD + "randomize A on U", "4:11", "line 3"),
    (HEAD + "model A + Z", "4:11", "no factor is called Z"),
    (HEAD + "model (A", "4:9", "`)`"),
    (HEAD + "model A - U", "4:7", "finest unit"),
    (HEAD + "model A\n + U", "5:2", "end of its line"),
    (HEAD + "covariate x\nmodel A + w", "5:11", "no factor is called w"),
    (HEAD + "response ln(y)", "4:10", "is log"),
    (HEAD + "response A", "4:10", "already a factor"),
    (HEAD + "response y on A", "4:15", "not a unit"),
    (HEAD + 'column B = "b"', "4:8", "called B"),
    (HEAD + 'contrast "c" of A = a - z', "4:25", "no level z"),
    (HEAD + 'contrast "c" of A = 1 - 2', "4:21", "double quotes"),
    (HEAD + 'contrast "c" of A = a * b', "4:21", "by numbers only"),
    (HEAD + 'contrast "c" of A = a / 0', "4:25", "zero"),
    (HEAD + 'contrast "c" of U = a - b', "4:17", "random"),
    (HEAD + "trend A", "4:7", "`a` has no number"),
    (HEAD + "response y\nwide y by A: p, q, r", "5:6", "do not match"),
    (HEAD + "model " + "(" * 60 + "A" + ")" * 60, "4:57", "50 deep"),
    ("intrinsic T: 1, 2\nunit U\nobserve T on U\nresponse y\nwide y by T: t2, t1", "5:6", "t2 = 2"),
    ("# nothing", "1:1", "no unit"),
]


@pytest.mark.parametrize(("text", "place", "words"), FAULTS)
def test_a_fault_has_place_cause_and_fix(text, place, words):
    message = error_of(hasse.parse, text)
    assert f"<design>:{place}: error:" in message
    assert words in message
    assert "fix:" in message
    assert not re.search(r"\b(WORD|NUMBER|STRING|COLON|RPAR|Token)\b|\$END", message)


def test_the_fault_is_underlined():
    message = error_of(hasse.parse, "treatment 薬: 2\nunit Mouse: 4\nrandomize 薬 on Mose")
    assert message.splitlines()[1:3] == ["  3 | randomize 薬 on Mose", "    |                 ^^^^"]


def test_independent_faults_come_together_without_echoes():
    message = error_of(hasse.parse, "treatment A: 2\nunit U 4\nrandomize A on U\nresponse foo(y)\nmodel A + Q")
    assert re.findall(r"<design>:(\d+)", message) == ["2", "4", "5"]


@pytest.mark.parametrize(
    ("formula", "expected"),  # as R's terms() expands them
    [
        ("A*B", "A B A:B"),
        ("(A + B + C)^2", "A B C A:B A:C B:C"),
        ("A*B*C - A:B:C", "A B C A:B A:C B:C"),
        ("A/B", "A A:B"),
        ("(A + B)/C", "A B A:B:C"),
        ("A + B:C*A", "A B:C A:B:C"),
        ("C + B:A +\n  A + B", "C A B A:B"),
        ("- A:B:C", "A B C A:B A:C B:C"),
        ("(A + B)^999999999", "A B A:B"),
    ],
)
def test_formulas_expand_as_in_r(formula, expected):
    terms = hasse.parse(f"{FACTORIAL}model {formula}").skeleton()["term"]
    assert set(terms) - {"(mean)", "U"} == set(expected.split())


def test_keywords_are_free_as_names_and_any_script_is_a_word():
    text = "TREATMENT treatment: per, in\nunit per: 2 per treatment\nunit इकाई: 2 per per\nRandomise treatment ON per"
    assert hasse.parse(text).skeleton()["term"].tolist() == ["(mean)", "treatment", "per", "इकाई"]


def test_statements_come_in_any_order_and_go_on_after_a_comma():
    text = 'randomize `my drug` on U # why not\nunit U: 6\ntreatment `my drug`: "a # b",  # first\n\n  -1, 5mg'
    assert sorted(set(hasse.parse(text).randomize(seed=1)["my drug"])) == ["-1", "5mg", "a # b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_design_files_as_people_save_them(tmp_path, encoding, end):
    text = "Design “Größe”\n" + MICE.replace("unit Mouse", "UNIT\u00a0Mouse") + "contrast „d“ of Drug = D1 – D2"
    (tmp_path / "d.hasse").write_bytes(text.replace("\n", end).encode(encoding))
    found = hasse.load(tmp_path / "d.hasse")
    assert found.title == "Größe"
    assert found.fit(mice()).contrasts["estimate"][0] == pytest.approx(4.325 - 6.675)


def test_forty_treatments_need_a_model_line():
    names = [f"T{i}" for i in range(40)]
    text = "".join(f"treatment {name}: 2\n" for name in names) + f"unit Run: 64\nrandomize {', '.join(names)} on Run\n"
    assert "`model` line" in error_of(lambda: hasse.parse(text).check())
    assert "terms" in error_of(hasse.parse, text + "model " + "*".join(names))
    assert hasse.parse(text + "model " + "+".join(names)).skeleton()["df"].iloc[-1] == 23


def test_limits_on_size():
    assert "1,000,000 bytes" in error_of(hasse.parse, "#" * 1_000_001)
    assert "200 factors" in error_of(hasse.parse, "\n".join(f"unit U{i}" for i in range(201)))


COURSE = "treatment A; intrinsic T; unit M; unit V in M; randomize A on M; observe T on V; covariate x, z; response y; "


@pytest.mark.parametrize(
    "line, words",
    [
        ("correlation ar2 over T", "did you mean ar1?"),
        ("correlation ar1 over t", "did you mean T?"),
        ("correlation ar1 over y", "y is a response"),
        ("correlation ar1 over T, a1, a2", "one thing or two"),
        ("correlation ar1 over T within V", "T does not vary within V"),
        ("correlation equal over T within M", "remove `within`"),
        ("correlation equal over T; correlation ar1 over T", "two lines give"),
        ("correlation ar1 over T; correlation unstructured over T", "already has a correlation"),
        ("variance by V", "one value has no variance"),
        ("variance by A; variance V by T", "already divided"),
        ("variance A", "expected"),
        ("model A*x^4*z^3", "degree of 6"),
        ("model T + A:x", "write `A*x`"),
        ("model A + V:x", "one value has no slope"),
        ("model A - x", "cannot be subtracted"),
        ("model A*log(x)", "add the line `covariate log(x)`"),
    ],
)
def test_faults_in_a_covariance(line, words):
    assert words in error_of(hasse.parse, (COURSE + line).replace("; ", "\n"))


def test_the_new_keywords_are_still_free_as_names():
    found = hasse.parse("intrinsic within\nunit M\nunit V in M\nobserve within on V\nresponse mean,\nvariance on M")
    assert "within" in found.skeleton()["term"].tolist()


def test_a_line_that_two_designs_share_is_read_afresh_in_each():
    """Reading a model rewrites its tree, with `x` as whichever covariate the design has."""
    shared = "treatment A: 2\nunit Pot: 12\nrandomize A on Pot\nmodel A + x\nresponse y\n"
    for covariate in ("log(x)", "sqrt(x)", "x"):
        assert list(hasse.parse(f"{shared}covariate {covariate}")._spec.covariates) == [covariate]
