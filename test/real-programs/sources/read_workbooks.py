"""Prints what openpyxl finds in each workbook, as JSON. A warning is an error."""
import json
import sys
import warnings

import openpyxl

warnings.simplefilter("error")


def sheet_as_json(sheet):
    cells = [cell for row in sheet.iter_rows() for cell in row]
    return {
        "rows": [list(row) for row in sheet.iter_rows(values_only=True)],
        "formulas": [cell.coordinate for cell in cells if cell.data_type == "f"],
        "links": {cell.coordinate: cell.hyperlink.location for cell in cells if cell.hyperlink},
        "choices": [rule.formula1 for rule in sheet.data_validations.dataValidation],
        "frozen": sheet.freeze_panes,
        "charts": len(sheet._charts),
    }


books = [{sheet.title: sheet_as_json(sheet) for sheet in openpyxl.load_workbook(path)} for path in sys.argv[1:]]
print(json.dumps(books, default=lambda time: time.isoformat()))
