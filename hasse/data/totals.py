"""Words that mark a row as a summary of others."""

TOTALS = frozenset(
    {"total", "totals", "sum", "mean", "means", "average", "avg", "subtotal", "grand total", "overall", "median"}
    | {"stdev", "std dev", "std. dev.", "st dev", "standard deviation", "standard error", "std error", "s.e.m."}
    | {"summe", "gesamt", "mittelwert", "somme", "moyenne", "suma", "promedio", "totale", "totaal", "soma", "média"}
    | {"итого", "всего", "среднее", "合計", "合计", "总计", "平均", "합계", "평균"}
)
# These could be names of sites or lines, so they count only where the other labels have numbers.
SHORT_TOTALS = frozenset({"sd", "s.d.", "std", "se", "sem", "cv", "n", "min", "max", "var", "count"})


def is_total(text: str) -> bool:
    return text.casefold().rstrip(":") in TOTALS or text.casefold().endswith(" total")
