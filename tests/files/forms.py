"""One matrix in the forms that people save it in, and files that must be refused."""

import io

import numpy as np
import openpyxl

MATRIX = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])
ABC = ["a", "b", "c"]
PLAIN = "1,0.9,0.7\n0.9,1,-0.4\n0.7,-0.4,1\n"


def labelled(a="a", b="b", c="c", corner=""):
    return f"{corner},{a},{b},{c}\n{a},1,0.9,0.7\n{b},0.9,1,-0.4\n{c},0.7,-0.4,1\n"


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def binary(write, *arrays):
    stream = io.BytesIO()
    write(stream, *arrays)
    return stream.getvalue()


def save(folder, content, name="input.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def save_workbook(folder, sheets):
    return save(folder, workbook(sheets), "input.xlsx")


def assert_matches(values, expected):
    """Compare exactly, after filling a blank triangle or diagonal."""
    values = np.where(np.isnan(values), values.T, values)
    values[np.isnan(values) & np.eye(len(values), dtype=bool)] = 1
    np.testing.assert_array_equal(values, expected)


BOTH = labelled()
ACCENTS = ["Öl", "Société", "c"]
BONDS = ["Bond 1", "Bond 2", "c"]
SHEET = [
    ["Correlations, 2024"],
    [],
    [None, None, "a", "b", "c"],
    *([None, label, *row] for label, row in zip(ABC, MATRIX.tolist(), strict=True)),
    [],
    ["Source: a guess"],
]

FORMS = {
    "plain": (PLAIN, None),
    "tabs": (PLAIN.replace(",", "\t"), None),
    "spaces": ("  1.0  0.9  0.7\n  0.9  1.0 -0.4\n  0.7 -0.4  1.0", None),
    "comma and space": (BOTH.replace(",", ", "), ABC),
    "exponents": ("1e0,9E-1,7.0e-01\n.9,+1,-4e-1\n.7,-.4,1.", None),
    "decimal commas": (BOTH.replace(",", ";").replace(".", ","), ABC),
    "decimal commas, spaces": (PLAIN.replace(",", " ").replace(".", ","), None),
    "decimal commas, quoted": ('1,"0,9","0,7"\n"0,9",1,"-0,4"\n"0,7","-0,4",1', None),
    "three decimals": ("1,000;0,900;0,700\n0,900;1,000;-0,400\n0,7;-0,4;1,000", None),
    "percentages": ("100%,90%,70 %\n90%,100%,-40.0%\n70%,-40%,100%", None),
    "typographic minus": (PLAIN.replace("-", "\u2212"), None),
    "accounting": (PLAIN.replace("-0.4", "(0.4)", 1).replace("-0.4", "0.4-"), None),
    "byte-order mark": (PLAIN.encode("utf-8-sig"), None),
    "utf-16": (labelled(*ACCENTS).replace(",", "\t").encode("utf-16"), ACCENTS),
    "utf-16 unmarked": (BOTH.encode("utf-16-be"), ABC),
    "windows-1252": (labelled(*ACCENTS).encode("cp1252"), ACCENTS),
    "windows line ends": (BOTH.replace("\n", "\r\n"), ABC),
    "mac line ends": (BOTH.replace("\n", "\r"), ABC),
    "sep line": ("sep=;\n" + BOTH.replace(",", ";"), ABC),
    "title": ("Correlations, as of 2024\n\n" + BOTH, ABC),
    "title, no labels": ("# Correlations\n" + PLAIN, None),
    "year as title": ("2024\n" + BOTH, ABC),
    "comment": ("# Our guess\n" + PLAIN.replace(",", " "), None),
    "note with numbers": (BOTH.replace(",", " ") + "Note. N = 40, p < .05", ABC),
    "year as title, labels at left": ("2024\n" + BOTH.split("\n", 1)[1], ABC),
    "sentence": ("This is our guess\n" + PLAIN.replace(",", " "), None),
    "lower, NA elsewhere": ("NA,NA,NA\n0.9,NA,NA\n0.7,-0.4,NA", None),
    "tenors at left": (labelled(1, 2, 5).split("\n", 1)[1], ["1", "2", "5"]),
    "export details": ("Version,2\nUser,me\n\n" + BOTH + "\nSource: a guess", ABC),
    "export details, no labels": ("Version,2\nUser,me\n" + PLAIN, None),
    "group headings": (",rates,rates,fx\n" + BOTH, ABC),
    "empty rows": ("\n" + BOTH.replace("\n", "\n\n") + ",,,\n", ABC),
    "trailing separators": (PLAIN.replace("\n", ",\n") + ",,,\n", None),
    "corner": (labelled(corner="Asset"), ABC),
    "no corner": (BOTH[1:], ABC),
    "labels on top": ("a,b,c\n" + PLAIN, ABC),
    "labels on top, first entry blank": ("a,b,c\n" + PLAIN[1:], ABC),
    "labels at left": (BOTH.split("\n", 1)[1], ABC),
    "row numbers": (",a,b,c\n" + labelled(0, 1, 2).split("\n", 1)[1], ABC),
    "aligned labels": (BOTH.replace(",", "   "), ABC),
    "aligned tenors": (labelled(1, 2, 5).replace(",", "   "), ["1", "2", "5"]),
    "spaces in labels": (labelled(*BONDS).replace(",", "\t"), BONDS),
    "tenors": (labelled("0.5", "1", "10"), ["0.5", "1", "10"]),
    "short tenors": (labelled("0.25", "0.5", "1", "Tenor"), ["0.25", "0.5", "1"]),
    "tenors on top": ("1,2,5\n" + PLAIN, ["1", "2", "5"]),
    "mixed tenors": (labelled("6M", "1", "2"), ["6M", "1", "2"]),
    "mixed tenors on top": ("6M,1,2\n" + PLAIN, ["6M", "1", "2"]),
    "leading zeros": (labelled("001", "002", "010"), ["001", "002", "010"]),
    "pandas numbering": (labelled(0, 1, 2), ["0", "1", "2"]),
    "labels like gaps": (labelled("NA", "nan", "EU"), ["NA", "nan", "EU"]),
    "repeated labels": (labelled("a", "a", "c"), ["a", "a", "c"]),
    "labels like statistics": (labelled("n", "N", "date"), ["n", "N", "date"]),
    "labels like column numbers": (labelled("SD", "(1)", "(2)"), ["SD", "(1)", "(2)"]),
    "labels with stars": (labelled("3*", "4*", "5*"), ["3*", "4*", "5*"]),
    "bracketed labels, other order": (
        ",[1],[2],[3]\n[3],0.7,0.9,1\n[2],-0.4,1,0.9\n[1],1,-0.4,0.7",
        ["[3]", "[2]", "[1]"],
    ),
    "other case": (BOTH.replace(",a,b,c", ",A,B,C"), ABC),
    "other order": (",c,a,b\na,0.7,1,0.9\nb,-0.4,0.9,1\nc,1,0.7,-0.4", ABC),
    "lower": ("1,,\n0.9,1,\n0.7,-0.4,1", None),
    "lower, short lines": ("1\n0.9 1\n0.7 -0.4 1", None),
    "lower, labelled": (",a,b,c\na,1\nb,0.9,1\nc,0.7,-0.4,1", ABC),
    "lower, labels at left": ("Title\na,1\nb,0.9,1\nc,0.7,-0.4,1", ABC),
    "lower, no diagonal": (",,\n0.9,,\n0.7,-0.4,", None),
    "lower, labelled, no diagonal": (",a,b,c\na\nb,0.9\nc,0.7,-0.4", ABC),
    "upper": ("1,0.9,0.7\n,1,-0.4\n,,1", None),
    "upper, aligned": ("1  0.9  0.7\n     1 -0.4\n          1", None),
    "upper, labelled, no diagonal": (",a,b,c\na,,0.9,0.7\nb,,,-0.4\nc,,,", ABC),
    "upper, aligned, no diagonal": ("  a  b  c\na  0.9 0.7\nb     -0.4\nc", ABC),
    "blank diagonal": (",0.9,0.7\n0.9,,-0.4\n0.7,-0.4,", None),
    "NaN in the corner": ("nan" + PLAIN[1:], None),
    "workbook": (workbook({"Read me": [["Hello"]], "Sheet": SHEET}), ABC),
    "workbook of text": (workbook({"S": [r.split(",") for r in PLAIN.split()]}), None),
    "npy": (binary(np.save, np.asfortranarray(MATRIX)), None),
    "npz": (binary(np.savez_compressed, MATRIX), None),
}

BAD = {
    "empty": ("", "empty"),
    "only labels": (",a,b,c\n", "no numbers"),
    "text": (BOTH.replace("-0.4", "high", 1), "row 3, column 4: .*found 'high'"),
    "text in the corner": ("abc" + PLAIN[1:], "row 1, column 1.*'abc'"),
    "text at left": (PLAIN.replace("\n0.9", "\nabc"), "row 2, column 1: .*'abc'"),
    "text on top": (PLAIN.replace("0.9", "abc", 1), "row 1, column 2: .*'abc'"),
    "error value": (PLAIN.replace("-0.4", "#DIV/0!"), "row 2, column 3: .*#DIV/0!"),
    "infinity": (PLAIN.replace("-0.4", "inf"), "row 2, column 3: .*'inf'"),
    "overflow": (PLAIN.replace("-0.4", "1e999"), "row 2, column 3: .*'1e999'"),
    "footnote": (PLAIN.replace("-0.4", "-0.4²"), "row 2, column 3"),
    "two marks": ("1;0,9;0,7\n0,9;1;-0.4\n0,7;-0,4;1", "row 2, column 3.*decimal"),
    "short line": (PLAIN.replace("0.9,1,", "0.9,"), "row 2 ends after column 2"),
    "cut short": (PLAIN[:-8], "row 3 ends after column 1"),
    "not square": (PLAIN + "2.6,1.5,1.3", "square.*4 rows.*3 columns"),
    "wide": ("1,2,3\n4,5,6", "square.*2 rows.*3 columns"),
    "tall": ("1,2\n3,4\n5,6", "square.*3 rows.*2 columns"),
    "unknowns": ("1,x,y\nx,1,0.5\ny,0.5,1", "row 1, column 2: .*'x'"),
    "column lost": ("0.9,0.7\n1,-0.4\n-0.4,1", "not square.*--labels"),
    "total": (BOTH + "Total,2.6,1.5,1.3", "row 5, column 1: .*'Total' has no column"),
    "row lost": (BOTH.rsplit("c,", 1)[0], "row 1, column 4: .*'c' has no row"),
    "misspelt": (BOTH.replace("\nb", "\nx"), "'x' has no column, and 'b' has no row"),
    "repeated": (",a,b,a\na,1,0,0\na,0,1,0\nb,0,0,1", "'a' appears twice"),
    "label lost": (BOTH.replace("\nb", "\n"), "row 3, column 1: expected a label"),
    "blank corner": (PLAIN[1:], "--labels both or --labels none"),
    "no diagonal": ("0.9\n0.7 -0.4", "triangle.*diagonal"),
    "code page": (labelled("Нефть").encode("cp1251"), "row 1 .*--encoding"),
    "utf-16 cut short": (PLAIN.encode("utf-16")[:-1] + b"\xd8", "utf-16"),
    "damaged": (PLAIN.replace("0.9", "0.\x009"), "NUL"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls.*save"),
    "broken workbook": (workbook({"S": SHEET})[:900], "damaged"),
    "text in a workbook": (workbook({"S": [[1, "x"], [0, 1]]}), r"\(B1\).*'x'"),
    "complex": (binary(np.save, MATRIX * 1j), "complex"),
    "objects": (binary(np.save, MATRIX.astype(object)), "real numbers"),
    "stack": (binary(np.save, np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
    "two arrays": (binary(np.savez, MATRIX, MATRIX), "one array, found 2"),
}
