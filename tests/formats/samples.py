"""One small problem in each format."""

import io
import json
import math

import numpy as np
import openpyxl

NAMES = ("Zürich", "Le Mans", "Åre", "Nîmes", "Köln")
WEIGHTS = [
    [0, 12.5, 7, 1300, 9],
    [11, 0, 4.25, 8, 21],
    [7, 5, 0, math.inf, 16],
    [1250, 8, 3, 0, 2.75],
    [10, 20, 15, 6, 0],
]
PLACES = [[47.38, 8.54], [48.01, 0.2], [63.4, 13.08], [43.84, -4.36], [50.94, 6.96]]

CELLS = [[None if weight == math.inf else weight for weight in row] for row in WEIGHTS]
MATRIX = [[None, *NAMES], *([name, *row] for name, row in zip(NAMES, CELLS, strict=True))]
POINTS = [
    ["Id", "Lng", "City", "Population", "Lat"],
    *([i + 1, lon, NAMES[i], 1000 * i + 7, lat] for i, (lat, lon) in enumerate(PLACES)),
]
WAYPOINTS = [{"name": name, "location": place[::-1]} for name, place in zip(NAMES, PLACES, strict=True)]
OSRM = {"code": "Ok", "durations": CELLS, "sources": WAYPOINTS, "destinations": WAYPOINTS}
TSPLIB = (
    "NAME: Städte\nTYPE: ATSP\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    "EDGE_WEIGHT_SECTION\n" + "".join(" ".join(map(str, row)) + "\n" for row in WEIGHTS) + "EOF\n"
)


def table(rows, separator=",", mark=".", blank=""):
    def spell(cell):
        return blank if cell is None else str(cell).replace(".", mark)

    return "".join(separator.join(map(spell, row)) + "\n" for row in rows)


def google():
    def element(cell):
        if cell is None:
            return {"status": "ZERO_RESULTS"}
        return {"status": "OK", "distance": {"text": "", "value": cell}, "duration": {"value": 2 * cell}}

    rows = [{"elements": list(map(element, row))} for row in CELLS]
    return json.dumps({"destination_addresses": NAMES, "origin_addresses": NAMES, "rows": rows}, indent=1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()
