"""Make small wrong edits to the source, one at a time, and see whether a test fails.

    pytest --cov=hasse --cov-context=test    # needs pytest-cov; records which tests reach each line
    python validation/mutants.py --each 24

Edits are drawn at random from each layer: a comparison, an arithmetic or logical operator, a `not`, or a small whole
number. Each is made in a copy of the checkout, and judged by the tests that reach its line.
"""

import argparse
import ast
import copy
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import coverage

ROOT = Path(__file__).resolve().parent.parent
LAYERS = [
    "families",
    "language",
    "structure",
    "data",
    "fitting",
    "inference",
    "planning",
    "render",
    "tasks",
    "api",
    "cli",
]
SWAPS: dict[type, type] = {
    ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq,
    ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult,
    ast.And: ast.Or, ast.Or: ast.And,
}  # fmt: skip


@dataclass(frozen=True)
class Mutant:
    file: Path  # from the root
    node: ast.expr
    wrong: str

    def __str__(self) -> str:
        return f"{self.file}:{self.node.lineno}: {ast.unparse(self.node)[:90]}  ->  {self.wrong[:90]}"

    def source(self) -> bytes:
        lines, node = (ROOT / self.file).read_bytes().splitlines(keepends=True), self.node
        before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        last = node.end_lineno or node.lineno
        return before + f"({self.wrong})".encode() + lines[last - 1][node.end_col_offset :] + b"".join(lines[last:])


def edited(node: ast.AST) -> ast.AST | None:
    wrong = copy.copy(node)
    if isinstance(wrong, ast.Compare) and type(wrong.ops[0]) in SWAPS:
        wrong.ops = [SWAPS[type(wrong.ops[0])](), *wrong.ops[1:]]
    elif isinstance(wrong, ast.BinOp | ast.BoolOp) and type(wrong.op) in SWAPS:
        wrong.op = SWAPS[type(wrong.op)]()
    elif isinstance(wrong, ast.UnaryOp) and isinstance(wrong.op, ast.Not):
        return wrong.operand
    elif isinstance(wrong, ast.Constant) and type(wrong.value) is int and wrong.value <= 2:
        wrong.value += 1
    else:
        return None
    return wrong


def candidates(layer: str) -> Iterator[Mutant]:
    """Within functions, and outside f-strings, whose quotes an edit could upset."""
    for path in sorted((ROOT / "hasse" / layer).rglob("*.py")):
        tree = ast.parse(path.read_bytes())
        texts = {inner for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for inner in ast.walk(node)}
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        for node in dict.fromkeys(node for function in functions for line in function.body for node in ast.walk(line)):
            if node not in texts and isinstance(node, ast.expr) and (wrong := edited(node)):
                yield Mutant(path.relative_to(ROOT), node, ast.unparse(wrong))


def tests_reaching(mutant: Mutant, data: coverage.CoverageData, most: int) -> list[str]:
    """Those that run the rarest lines of its file first, and one case of every test before the second case of any."""
    by_line = data.contexts_by_lineno(str(ROOT / mutant.file))
    contexts, rarity = by_line.get(mutant.node.lineno, []), Counter[str]()
    for reaching in by_line.values():
        rarity.update({context.rpartition("|")[0]: 1 / len(reaching) for context in reaching})
    tests = sorted({context.rpartition("|")[0] for context in contexts if "|" in context and "fuzz" not in context})
    tests.sort(key=lambda test: -rarity[test])
    seen: dict[str, int] = {}
    turns = {}
    for test in tests:
        turns[test] = seen[test.partition("[")[0]] = seen.get(test.partition("[")[0], 0) + 1
    return sorted(tests, key=turns.__getitem__)[:most]


def survives(mutant: Mutant, tests: list[str], seconds: float) -> bool:
    if not tests:
        return True
    with tempfile.TemporaryDirectory() as folder:
        copied = Path(folder, "hasse")
        shutil.copytree(ROOT, copied, ignore=shutil.ignore_patterns(".*"))
        (copied / mutant.file).write_bytes(mutant.source())
        command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", *tests]
        try:
            done = subprocess.run(
                command, cwd=copied, env=os.environ | {"PYTHONPATH": str(copied)}, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            return True  # Nothing failed in that time.
    # A test file that no longer imports is a failure too, though pytest reports it as a wrong argument.
    if done.returncode not in (0, 1, 2) and b"\nERROR tests" not in done.stdout:
        raise RuntimeError(f"{mutant}: {done.stdout[-300:]!r} {done.stderr[-300:]!r}")
    return done.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--each", type=int, default=24, help="mutants for each layer")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tests", type=int, default=40, help="the most tests to try on one mutant")
    parser.add_argument("--seconds", type=float, default=40, help="the most time for one mutant")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="mutants to try at once")
    parser.add_argument("layers", nargs="*", default=LAYERS)
    args = parser.parse_args()
    data = coverage.CoverageData(str(ROOT / ".coverage"))
    data.read()
    for layer in args.layers:
        possible = list(candidates(layer))
        chosen = random.Random(args.seed).sample(possible, min(args.each, len(possible)))
        tests = [tests_reaching(mutant, data, args.tests) for mutant in chosen]
        with ThreadPoolExecutor(args.jobs) as pool:
            alive = list(pool.map(survives, chosen, tests, [args.seconds] * len(chosen)))
        print(f"{layer}: {sum(alive)} of {len(chosen)} survived", flush=True)
        for mutant, own, survived in zip(chosen, tests, alive, strict=True):
            if survived:
                print(f"  {mutant}  [{len(own)} tests]", flush=True)


if __name__ == "__main__":
    main()
