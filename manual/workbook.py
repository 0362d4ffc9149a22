"""Write examples/study.xlsx, the simulated workbook of the README and the tutorial, as a lab would lay it out."""

from pathlib import Path

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_range

PATH = Path(__file__).resolve().parent.parent / "examples/study.xlsx"
DAYS, MICE = [0, 4, 8, 12, 16], 5
# Each group's growth of log volume in a day, and the colour of its heading.
GROUPS = {"Vehicle": (0.15, "#e7e6e6"), "Drug": (0.10, "#ddebf7")}


def write(path: Path = PATH) -> None:
    rng = np.random.default_rng(4)
    with xlsxwriter.Workbook(path) as book:
        bold, note = book.add_format({"bold": True}), book.add_format({"italic": True, "font_color": "#c00000"})
        mean = book.add_format({"italic": True, "num_format": "0"})
        growth, end = book.add_worksheet("Growth"), book.add_worksheet("Weights")
        growth.write("A1", "Tumour volume (mm³)", bold)
        growth.write("A3", "Day", book.add_format({"bold": True, "bottom": 1, "align": "right"}))
        growth.write_column("A4", DAYS, bold)
        end.write("A1", "Tumour weight (g)", bold)
        for index, (group, (rate, colour)) in enumerate(GROUPS.items()):
            heading = book.add_format({"bold": True, "align": "center", "bg_color": colour})
            under = book.add_format({"bold": True, "align": "right", "bg_color": colour, "bottom": 1})
            logs = rng.normal(np.log(100), 0.15, MICE) + np.outer(DAYS, rng.normal(rate, 0.012, MICE))
            volumes = np.exp(logs + rng.normal(0, 0.08, logs.shape)).round()
            first = 1 + index * (MICE + 1)
            growth.merge_range(1, first, 1, first + MICE, group, heading)
            growth.write_row(2, first, [*(f"M{index * MICE + i + 1}" for i in range(MICE)), "Mean"], under)
            for row, values in enumerate(volumes, 3):
                growth.write_row(row, first, values)
                formula = f"=AVERAGE({xl_range(row, first, row, first + MICE - 1)})"
                growth.write_formula(row, first + MICE, formula, mean, values.mean())
            end.write(1, index, group, under)
            weights = (np.exp(logs[-1] + rng.normal(0, 0.1, MICE)) / 1000).round(2)
            end.write_column(2, index, weights)
        # A slip of the decimal point, for the tutorial to find.
        end.write("B5", round(weights[2] * 10, 1))
        growth.write("N6", "new calipers", note)
        growth.write("A10", "Simulated data", note)
        end.write("D3", "Simulated data", note)
        growth.set_column("A:M", 5.5)
        growth.set_column("N:N", 13)


if __name__ == "__main__":
    write()
