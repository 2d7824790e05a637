"""One matrix as programs and journals print it, and prints that must be refused."""

import io
import json

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

from tests.files.forms import workbook
from tests.support import ROOT

NAMES = ["anxiety", "mood", "sleep", "stress"]
SPACED = ["Bond 1", "Bond 2", "US equity", "Gold"]
MATRIX = np.array(
    [
        [1, 0.9, -0.7, 0.2],
        [0.9, 1, 0.35, 0.1],
        [-0.7, 0.35, 1, -0.6],
        [0.2, 0.1, -0.6, 1],
    ]
)
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
PAIRS = FRAME.stack()
UPPER = PAIRS[[NAMES.index(a) < NAMES.index(b) for a, b in PAIRS.index]]
LEVELS = pd.MultiIndex.from_product(
    [["US", "EU"], ["bond", "stock"]], names=["area", "asset"]
)
JOINED = [" ".join(pair) for pair in LEVELS]
SAMPLES = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "tests" / "user-cases" / "files").iterdir()
}


def written(write, *arguments, **settings):
    stream = io.BytesIO()
    write(stream, *arguments, **settings)
    return stream.getvalue()


def as_sheet(text):
    """Put comma-separated text in a workbook, with numbers where there are any."""

    def typed(cell):
        try:
            return float(cell) if "." in cell[:-1] else int(cell)
        except ValueError:
            return cell or None

    return workbook(
        {"S": [[*map(typed, line.split(","))] for line in text.splitlines()]}
    )


def table(row, *, lower=False, number="{:.2f}", names=NAMES, diagonal=None, sep=","):
    """Print each variable by a template of its number, name and entries."""
    lines = []
    for i, name in enumerate(names):
        cells = [number.format(x) for x in MATRIX[i, : i + 1 if lower else 4]]
        cells[i] = cells[i] if diagonal is None else diagonal
        blanks = sep * (4 - len(cells)) * (sep != " ")
        lines.append(row.format(k=i + 1, name=name, r=sep.join(cells) + blanks))
    return "".join(line + "\n" for line in lines)


def sas(columns, description="", counts=False):
    lines = [
        "",
        "          Pearson Correlation Coefficients" + ", N = 40" * (not counts),
    ]
    lines += ["             Prob > |r| under H0: Rho=0"]
    lines += ["               Number of Observations"] * counts
    lines += ["", " " * 12 + "".join(f"{NAMES[j]:>12}" for j in columns)]
    for i, name in enumerate(NAMES):
        lines += ["", f"{name:12}" + "".join(f"{MATRIX[i, j]:12.5f}" for j in columns)]
        chances = "".join(
            f"{'' if i == j else '0.0430' if i else '<.0001':>12}" for j in columns
        )
        lines += [f"{description.format(name):12}{chances}"]
        lines += [" " * 12 + f"{38:12}" * len(columns)] * counts
    return "\n".join(lines) + "\n"


SAS_TOP = """\
                  The SAS System      09:03 Tuesday, July 16, 2013   1

                        The CORR Procedure

         4  Variables:    anxiety  mood     sleep    stress

                         Simple Statistics

Variable     N        Mean     Std Dev         Sum     Minimum     Maximum

""" + "".join(
    f"{name:9}   40    12.40000     3.10000   496.00000     4.00000    19.00000\n"
    for name in NAMES
)
HEADER = ",".join(NAMES)
SPSS = SAMPLES["spss.csv"]
JOURNAL = SAMPLES["journal.csv"]
STATA_WRAPPED = """\
. pwcorr anxiety mood sleep stress_at_work_place if x<3 | y, sig obs star(.05)

             |  anxiety     mood    sleep
-------------+---------------------------
     anxiety |   1.0000 
             |
             |       40
             |
        mood |   0.9000*  1.0000 
             |   0.0000
             |       38       38
             |
       sleep |  -0.7000*  0.3500*  1.0000 
             |   0.0000   0.0430
             |       35       34       35
             |
stress_at_~e |   0.2000   0.1000  -0.6000*
             |   0.2160   0.5500   0.0000
             |       40       38       35
             |

             | stress~e
-------------+---------
stress_at_~e |   1.0000 
             |
             |       40
             |
"""
R_WRAPPED = """\
> cor(x)
        anxiety mood sleep
anxiety     1.0 0.90 -0.70
mood        0.9 1.00  0.35
sleep      -0.7 0.35  1.00
stress      0.2 0.10 -0.60
        stress
anxiety    0.2
mood       0.1
sleep     -0.6
stress     1.0
"""
SPSS_TEXT = (
    """\
Correlations
                               anxiety   mood     sleep    stress
"""
    + table(
        "{name}    Pearson Correlation  {r}\n           Sig. (2-tailed)  .000  .043  .550\n"
        "           N    40    38    35    40",
        number="{:.3f}**",
        diagonal="1",
        sep="    ",
    )
    + "**. Correlation is significant at the 0.01 level (2-tailed).\n"
)
MULTI = pd.DataFrame(MATRIX, LEVELS, LEVELS)
NAMED_AXES = FRAME.rename_axis(index="item", columns="item")
WITH_SPACES = pd.DataFrame(MATRIX, SPACED, SPACED)
TENORS, INDICES = ["2", "5", "10", "30"], ["S&P 500", "Item 1", "Item 2", "10Y"]
STATISTICAL = ["Country", "Problem solving", "Signal", "Obsession"]
NUMBERS = ["1", "2", "3", "4"]

# Those with commas between their cells, which are also tried with other separators.
DELIMITED = {
    "SPSS": (SPSS, NAMES),
    "SPSS, means above": (
        "Descriptive Statistics,,,\n,Mean,Std. Deviation,N\n"
        + "".join(f"{name},12.40,3.100,40\n" for name in NAMES)
        + "\n"
        + SPSS,
        NAMES,
    ),
    "SPSS, Spearman": (
        f"Correlations\n,,,{HEADER}\nSpearman's rho"
        + table(
            ",{name},Correlation Coefficient,{r}\n,,Sig. (2-tailed),.,.000,.000,.216\n,,N,40,38,35,40"
        ),
        NAMES,
    ),
    "SPSS, with covariances": (
        f",,{HEADER}\n"
        + table(
            "{name},Pearson Correlation,{r}\n,Sig. (2-tailed),,.000,.000,.216\n"
            ",Sum of Squares and Cross-products,9.1,8.2,7.3,6.4\n,Covariance,4.5,3.1,2.2,1.7\n,N,40,38,35,40"
        ),
        NAMES,
    ),
    "SPSS, lower triangle": (
        f",,{HEADER}\n"
        + table("{name},Pearson Correlation,{r}\n,N,40,,,", lower=True, diagonal="--"),
        NAMES,
    ),
    "SPSS, by statistic": (
        f",,{HEADER}\nPearson Correlation"
        + table(",{name},{r}")
        + "Sig. (1-tailed)"
        + table(",{name},.,.000,.010,.200")
        + "N"
        + table(",{name},40,40,40,40"),
        NAMES,
    ),
    "SPSS, in Russian": (
        f",,{HEADER}\n"
        + table(
            "{name},Корреляция Пирсона,{r}\n,Знач. (двухсторонняя),,.000,.000,.216\n,N,40,38,35,40"
        ),
        NAMES,
    ),
    "SPSS, footnotes": (
        SPSS.replace(".200,", ".200b,").replace(".350*", ".350*ᵃ"),
        NAMES,
    ),
    "SAS, data set": (
        f"_TYPE_,_NAME_,{HEADER}\nMEAN,,12.4,20.9,6.8,17.3\nSTD,,3.1,5.6,1.2,4.4\nN,,40,38,35,40\n"
        + table("CORR,{name},{r}"),
        NAMES,
    ),
    "SAS, p-values below": (
        f"Pearson Correlation Coefficients\nProb > |r| under H0: Rho=0\n,{HEADER}\n"
        + table("{name},{r}\n,<.0001,0.0430,0.2160,0.5500\n,40,38,35,40"),
        NAMES,
    ),
    "SAS, p-values in the cell": (
        f",{HEADER}\n"
        + table('"{name}\nIts description",{r}', number='"{:.5f}\n<.0001\n38"'),
        NAMES,
    ),
    "JASP": (
        f"Variable,,{HEADER}\n"
        + table(
            "{k}. {name},n,40,,,\n,Pearson's r,{r}\n,p-value,< .001,,,",
            lower=True,
            diagonal="—",
        ),
        NAMES,
    ),
    "journal": (JOURNAL, NAMES),
    "journal, title and note": (
        "Table 1\nMeans and correlations\n"
        + JOURNAL
        + "Note. N = 40. *p < .05. **p < .01.\n",
        NAMES,
    ),
    "journal, last column left out": (
        "".join(line.rpartition(",")[0] + "\n" for line in JOURNAL.splitlines()),
        NAMES,
    ),
    "journal, brackets": (
        "Variables,(1),(2),(3),(4)\n"
        + table(
            "({k}) {name},{r}\n,(0.001),,,",
            lower=True,
            number="{:.3f}***",
            diagonal="1.000",
        ),
        NAMES,
    ),
    "journal, numbers apart": (
        ",,Mean,S.D.,1,2,3,4\n"
        + table("{k},{name},3.5,1.2,{r}", lower=True, diagonal=""),
        NAMES,
    ),
    "journal, means below": (
        ",1.,2.,3.,4.\n"
        + table("{k}. {name},{r}", lower=True, diagonal="-")
        + "Mean,12.4,20.9,6.8,17.3\nSD,3.1,5.6,1.2,4.4\n",
        NAMES,
    ),
    "journal, reliabilities": (
        ",1,2,3,4,M,SD\n"
        + table("{k}. {name},{r},3.5,1.2", lower=True, diagonal="(.85)"),
        NAMES,
    ),
    "journal, upper": (
        "Measure,2,3,4\n1. anxiety,.90**,-.70**,.20\n2. mood,—,.35*,.10\n3. sleep,,—,-.60**\n4. stress,,,—\n",
        NAMES,
    ),
    "journal, subheadings": (
        JOURNAL.replace("3. sleep", "Body,,,,,,\n3. sleep"),
        NAMES,
    ),
    "journal, names on top": (
        f",M,SD,{HEADER}\n"
        + table("{name},3.5,1.2,{r}", lower=True, diagonal="—", number="{:.2f}*"),
        NAMES,
    ),
    "journal, p-values in brackets": (
        f",{HEADER}\n" + table("{name},{r}", number="{:.2f}* (0.03)", diagonal="1"),
        NAMES,
    ),
    "journal, rows not numbered": (
        "Variable,M,SD,1,2,3,4\n" + table("{name},3.5,1.2,{r}", lower=True),
        NAMES,
    ),
    "numbered rows, as released": (
        ",1,2,3,4\n" + table("{k}. {name},{r}"),
        [f"{k}. {name}" for k, name in enumerate(NAMES, 1)],
    ),
    "stars in their own cells": (
        ",anxiety,,mood,,sleep,,stress,\n" + table("{name},{r}", number="{},**"),
        NAMES,
    ),
    "pairs": (SAMPLES["pairs.csv"], NAMES),
    "pairs, no header": (UPPER.to_csv(header=False), NAMES),
    "pairs, both triangles": (PAIRS.to_csv(), NAMES),
    "pairs, row numbers": (PAIRS.reset_index().to_csv(), NAMES),
    "pairs, from R": (
        '"","Var1","Var2","value"\n'
        + PAIRS.reset_index().set_axis(range(1, 17)).to_csv(header=False),
        NAMES,
    ),
    "pairs, with p-values": (
        UPPER.rename("r")
        .to_frame()
        .assign(p=0.01, n=40)
        .rename_axis(["X", "Y"])
        .to_csv(),
        NAMES,
    ),
    "pairs, title and note": (
        "Our correlations\n\n" + SAMPLES["pairs.csv"] + "Source: a survey\n",
        NAMES,
    ),
    "pairs, numbered": (
        pd.DataFrame(MATRIX, NUMBERS, NUMBERS).stack().iloc[::-1].to_csv(header=False),
        NUMBERS,
    ),
    "pairs, value first": (
        UPPER.reset_index().iloc[:, [2, 0, 1]].to_csv(header=False, index=False),
        NAMES,
    ),
    "pairs, spaces in names": (WITH_SPACES.stack().to_csv(header=False), SPACED),
    "labels last": (SAMPLES["labels-last.csv"], NAMES),
    "labels last, no header": (table("{r},{name}"), NAMES),
    "labels last, no corner": (f"{HEADER}\n" + table("{r},{name}", lower=True), NAMES),
    "labels last, row numbers": (
        FRAME.reset_index(drop=True).assign(name=NAMES).to_csv(),
        NAMES,
    ),
    "labels last, other order": (
        FRAME.iloc[:, ::-1].assign(name=NAMES).to_csv(index=False),
        NAMES,
    ),
    "labels at both ends": (FRAME.assign(name=NAMES).to_csv(), NAMES),
    "two labels": (SAMPLES["two-label-columns.csv"], NAMES),
    "two labels, merged": (
        SAMPLES["two-label-columns.csv"].replace("\naffect,mood", "\n,mood"),
        NAMES,
    ),
    "two labels, name first": (
        f"ticker,name,{HEADER}\n" + table("{name},Item {k},{r}"),
        NAMES,
    ),
    "two labels, row numbers": (FRAME.reset_index().to_csv(), NAMES),
    "two labels, no header": (table("all,{name},{r}"), NAMES),
    "two labels, last": (
        FRAME.assign(group="all", name=NAMES).to_csv(index=False),
        NAMES,
    ),
    "remarks after the numbers": (FRAME.assign(remarks="checked").to_csv(), NAMES),
    "two labels, tenors": (
        f"sector,name,{','.join(TENORS)}\n" + table("rates,{name},{r}", names=TENORS),
        TENORS,
    ),
    "SPSS, tenors": (
        f",,{','.join(TENORS)}\n"
        + table("{name},Pearson Correlation,{r}\n,N,40,38,35,40", names=TENORS),
        TENORS,
    ),
    "SAS, ODS": (
        f"Variable,{HEADER},Panxiety,Pmood,Psleep,Pstress\n"
        + table("{name},{r},_,0.01,0.02,0.03"),
        NAMES,
    ),
    "journal, names like statistics": (
        "Variable,M,SD,1,2,3,4\n"
        + table("{name},3.5,1.2,{r}", lower=True, names=STATISTICAL),
        STATISTICAL,
    ),
    "journal, names with numbers": (
        ",1,2,3,4\n"
        + table("{k}. {name},{r}", lower=True, names=INDICES, number="{}*"),
        INDICES,
    ),
    "journal, names and reliabilities": (
        f",{HEADER}\n" + table("{name},{r}", lower=True, diagonal="(.85)"),
        NAMES,
    ),
    "journal, continued": (
        "Variable,1,2\n1. anxiety,—,\n2. mood,.9*,—\n3. sleep,-.7,.35\n4. stress,.2,.1\n\nVariable,3,4\n3. sleep,—,\n4. stress,-.6,—\n",
        NAMES,
    ),
    "journal, first row left out": (
        ",1,2,3\n2. mood,.9*,,\n3. sleep,-.7,.35,\n4. stress,.2,.1,-.6\n",
        ["1", *NAMES[1:]],
    ),
    "journal, last row left out": (
        ",2,3,4\n1. anxiety,.9*,-.7,.2\n2. mood,,.35,.1\n3. sleep,,,-.6\n",
        [*NAMES[:3], "4"],
    ),
    "upper, without its empty row": (
        ",mood,sleep,stress\nanxiety,.9,-.7,.2\nmood,,.35,.1\nsleep,,,-.6\n",
        NAMES,
    ),
    "pairs, with a date": (
        UPPER.rename("r")
        .reset_index()
        .assign(day="2024-01-31")
        .iloc[:, [3, 0, 1, 2]]
        .to_csv(index=False),
        NAMES,
    ),
    "pairs of tenors, with p-values": (
        pd.DataFrame(MATRIX, TENORS, TENORS)
        .stack()
        .rename_axis(["row", "column"])
        .to_frame("cor")
        .assign(p=0.01)
        .to_csv(),
        TENORS,
    ),
    "two levels": (MULTI.to_csv(), JOINED),
    "wrapped": (FRAME.iloc[:, :3].to_csv() + "\n" + FRAME.iloc[:, 3:].to_csv(), NAMES),
}

PRINTED = {
    "Stata": (SAMPLES["stata.txt"], NAMES),
    "Stata, with means": (
        "(obs=40)\n\n    Variable |   Mean   Std. dev.\n-------------+---------------------\n"
        + table("{name:>12} |   12.4    3.1")
        + "\n"
        + SAMPLES["stata.txt"],
        NAMES,
    ),
    "Stata, wrapped": (STATA_WRAPPED, [*NAMES[:3], "stress_at_~e"]),
    "Stata, names cut alike": (
        STATA_WRAPPED.replace("sleep", "sleep..").replace("mood", "sleep.."),
        ["anxiety (1)", "sleep.. (2)", "sleep.. (3)", "stress_at_~e (4)"],
    ),
    "Stata, matrix list": (
        "symmetric r(C)[4,4]\n   "
        + "  ".join(NAMES)
        + "\n"
        + table("{name:>8}  {r}", lower=True, sep=" "),
        NAMES,
    ),
    "SAS": (SAS_TOP + sas(range(4)), NAMES),
    "SAS, counts and labels": (SAS_TOP + sas(range(4), "My {}", counts=True), NAMES),
    "SAS, wrapped": (
        SAS_TOP + sas([0, 1], "{}") + "\fThe SAS System   2\n" + sas([2, 3], "{}"),
        NAMES,
    ),
    "SAS, wrapped, labels": (sas([0, 1], "Score") + sas([2, 3], "Score"), NAMES),
    "SPSS, as text": (SPSS_TEXT, NAMES),
    "journal, as text": (JOURNAL.replace(",", "  "), NAMES),
    "journal, as text, long names": (
        "Variable  1  2  3  4\n"
        + "-" * 30
        + "\n"
        + table(
            "{k}. {name} {r}",
            lower=True,
            sep=" ",
            names=[*NAMES[:3], "job stress"],
            number="{:.2f}*",
        ),
        [*NAMES[:3], "job stress"],
    ),
    "pairs, as text": (
        UPPER.reset_index().to_string(index=False, header=["a", "b", "r"]),
        NAMES,
    ),
    "Markdown": (SAMPLES["markdown.md"], NAMES),
    "Markdown, in a page": (
        "# Results\n\nWe found, in 2024:\n\n"
        + SAMPLES["markdown.md"]
        + "\nThat is all.\n",
        NAMES,
    ),
    "Markdown, no outer bars": (
        "name|"
        + "|".join(NAMES)
        + "\n---|---|---|---|---\n"
        + table("**{name}**|{r}", sep="|", number=r"{}\*\*", diagonal="**1**"),
        NAMES,
    ),
    "Markdown, journal": (
        "".join(
            f"| {line.replace(',', ' | ')} |\n" + "|:-|-:|-:|-:|-:|-:|-:|\n" * (not k)
            for k, line in enumerate(JOURNAL.splitlines())
        ),
        NAMES,
    ),
    "Markdown, pairs": (
        "|a|b|r|\n|-|-|-|\n"
        + "".join(f"|{a}|{b}|{r}|\n" for (a, b), r in UPPER.items()),
        NAMES,
    ),
    "ruled": (
        "+----+----+\n"
        + SAMPLES["markdown.md"].replace(":", "=").replace("=|", "=+")
        + "+----+----+\n",
        NAMES,
    ),
    "R": (SAMPLES["r-console.txt"], None),
    "R, one block": ("     [,1] [,2] [,3] [,4]\n" + table("[{k},] {r}", sep=" "), None),
    "R, names": (R_WRAPPED, NAMES),
    "R, knitr": ("".join(f"## {line}\n" for line in R_WRAPPED.splitlines()[1:]), NAMES),
    "R, column names only": (
        "  " + " ".join(NAMES) + "\n" + table("[{k},] {r}", sep=" "),
        NAMES,
    ),
    "R, row names only": (
        "  [,1] [,2] [,3] [,4]\n" + table("{name} {r}", sep=" "),
        NAMES,
    ),
    "R, Hmisc": (
        FRAME.to_string() + "\n\nn= 40 \n\n\nP\n" + (FRAME / 10).abs().to_string(),
        NAMES,
    ),
    "R, psych": (
        "        anxty mood sleep strss\n" + table("{name} {r}", lower=True, sep=" "),
        NAMES,
    ),
    "R, tibble": (
        "# A tibble: 4 x 5\n  term "
        + " ".join(NAMES)
        + "\n  <chr> <dbl> <dbl> <dbl> <dbl>\n"
        + table("{k} {name} {r}", sep=" ", diagonal="NA"),
        NAMES,
    ),
    "pandas": (FRAME.to_string(), NAMES),
    "pandas, wrapped": (
        FRAME.to_string(line_width=24) + "\n\n[4 rows x 4 columns]",
        NAMES,
    ),
    "pandas, named axes": (NAMED_AXES.to_string(), NAMES),
    "pandas, named axes, wrapped": (NAMED_AXES.to_string(line_width=24), NAMES),
    "pandas, spaces in names": (WITH_SPACES.to_string(), SPACED),
    "pandas, spaces, wrapped": (WITH_SPACES.to_string(line_width=30), SPACED),
    "pandas, numbered, wrapped": (
        pd.DataFrame(MATRIX).to_string(line_width=16),
        list("0123"),
    ),
    "pandas, row numbers, wrapped": (
        FRAME.reset_index(drop=True).to_string(line_width=20),
        NAMES,
    ),
    "pandas, stacked": (PAIRS.to_string(), NAMES),
    "pandas, stacked, spaces": (str(WITH_SPACES.stack()), SPACED),
    "pandas, named axes, numbers in names": (
        pd.DataFrame(MATRIX, INDICES, INDICES)
        .rename_axis(index="Ticker", columns="Ticker")
        .to_string(line_width=30),
        INDICES,
    ),
    "R, as.dist": (
        "       anxiety  mood sleep\nmood      0.90\nsleep    -0.70  0.35\nstress    0.20  0.10 -0.60\n",
        NAMES,
    ),
    "R, Hmisc, wrapped": (
        R_WRAPPED
        + "\nn= 40\n\nP\n"
        + R_WRAPPED.partition("\n")[2].replace("0.", "0.0"),
        NAMES,
    ),
    "journal, as text, numbers in names": (
        "Variable M SD 1 2 3 4\n"
        + table(
            "{k}. {name} 3.1 0.8 {r}", lower=True, sep=" ", names=INDICES, diagonal="—"
        ),
        INDICES,
    ),
    "journal, as text, no diagonal": (
        "Variable 1 2 3 4\n"
        + table("{k}. {name} {r}", lower=True, sep=" ", names=INDICES, diagonal=""),
        INDICES,
    ),
    "R, Hmisc, wrapped otherwise": (
        R_WRAPPED + "\nP\n" + (FRAME / 10).abs().to_string(),
        NAMES,
    ),
    "JSON, stacked": (PAIRS.to_json(), NAMES),
    "JSON records, tenors": (
        pd.DataFrame(MATRIX, TENORS, TENORS).reset_index().to_json(orient="records"),
        TENORS,
    ),
    "NumPy": (str(MATRIX), None),
    "NumPy, repr, wrapped": (np.array_repr(MATRIX, max_line_width=25), None),
    "JSON lists": (json.dumps(MATRIX.tolist()), None),
    "JSON lists, indented": (json.dumps(MATRIX.tolist(), indent=2), None),
    "JSON lists, header": (json.dumps([NAMES, *MATRIX.tolist()]), NAMES),
    "JSON with labels": (
        json.dumps({"names": NAMES, "date": "today", "corr": MATRIX.tolist()}),
        NAMES,
    ),
    "JSON of columns": (json.dumps(FRAME.to_dict("list")), NAMES),
    "JSON lines": (FRAME.reset_index().to_json(orient="records", lines=True), NAMES),
    "JSON triples": (json.dumps([[*pair, r] for pair, r in UPPER.items()]), NAMES),
    "JSON pairs": (UPPER.rename("r").reset_index().to_json(orient="records"), NAMES),
    "JSON of some pairs": (
        json.dumps({a: UPPER[a].to_dict() for a in NAMES[:3]}),
        NAMES,
    ),
    "JSON, other order": (FRAME.iloc[:, ::-1].to_json(), NAMES),
    "JSON, tenors": (
        pd.DataFrame(MATRIX, [0.5, 1, 2, 5], [0.5, 1, 2, 5]).to_json(),
        ["0.5", "1.0", "2.0", "5.0"],
    ),
    **{
        f"JSON {orient}": (FRAME.to_json(orient=orient), NAMES)
        for orient in ("columns", "index", "split", "records", "table")
    },
    "Matrix Market": (SAMPLES["market.mtx"], None),
    "Matrix Market, array": (written(scipy.io.mmwrite, MATRIX).decode(), None),
    "Matrix Market, general": (
        written(
            scipy.io.mmwrite, scipy.sparse.coo_array(MATRIX), symmetry="general"
        ).decode(),
        None,
    ),
    "Matrix Market, both triangles": (
        SAMPLES["market.mtx"].replace("4 4 10", "4 4 11") + "1 2 0.9\n",
        None,
    ),
}

CELLS = np.array(NAMES, dtype=object)
BINARY = {
    "SPSS workbook": (as_sheet(SPSS), NAMES),
    "journal workbook": (as_sheet(JOURNAL), NAMES),
    "pairs workbook": (written(PAIRS.to_excel), NAMES),
    "two levels workbook": (written(MULTI.to_excel), JOINED),
    "MATLAB": (
        written(scipy.io.savemat, {"C": MATRIX, "n": 40, "mu": np.ones(4)}),
        None,
    ),
    "MATLAB, names": (
        written(scipy.io.savemat, {"C": MATRIX, "names": CELLS}, do_compression=True),
        NAMES,
    ),
    "MATLAB, sparse": (
        written(scipy.io.savemat, {"C": scipy.sparse.csc_array(MATRIX)}),
        None,
    ),
    "Parquet": (FRAME.to_parquet(), NAMES),
    "Parquet, no index": (FRAME.to_parquet(index=False), NAMES),
    "Parquet, label column": (FRAME.reset_index().to_parquet(), NAMES),
    "Parquet, labels last": (FRAME.assign(name=NAMES).to_parquet(index=False), NAMES),
    "Parquet, other order": (FRAME.iloc[:, ::-1].to_parquet(), NAMES),
    "Parquet, pairs": (UPPER.rename("r").to_frame().to_parquet(), NAMES),
}
PRINTS = DELIMITED | PRINTED | BINARY

MARKET = SAMPLES["market.mtx"]
REFUSED = {
    "two values for a pair": (
        SAMPLES["pairs.csv"] + "mood,anxiety,0.8\n",
        "rows 2 and 8 contradict.*0.9 and 0.8; --symmetrize",
    ),
    "the same pair twice": (
        SAMPLES["pairs.csv"] + "anxiety,mood,0.8\n",
        "rows 2 and 8 contradict.*0.8$",
    ),
    "text for a pair": (
        SAMPLES["pairs.csv"].replace("0.35", "high"),
        "row 5, column 3: .*'high'",
    ),
    "text for the first pair": (
        SAMPLES["pairs.csv"].replace("0.9", "high"),
        "row 2, column 3: .*'high'",
    ),
    "a column of errors": (
        FRAME.assign(stress="#DIV/0!").to_csv(),
        "row 2, column 5: .*'#DIV/0!'",
    ),
    "labels last, misspelt": (
        SAMPLES["labels-last.csv"].replace(",sleep\n", ",x\n"),
        "row 4, column 5: the label 'x'",
    ),
    "JSON, text": (
        FRAME.to_json().replace("0.35", '"high"', 1),
        "column 'mood', entry 3: .*'high'",
    ),
    "journal, as text, no mean": (
        JOURNAL.replace("17.3,4.4,", "").replace(",", " "),
        "row 5: the numbers of 'stress' do not fit",
    ),
    "half a pair": (
        SAMPLES["pairs.csv"].replace("mood,sleep", "mood,"),
        "row 5: expected two names",
    ),
    "pairs with two values": (
        PAIRS.to_frame("2023").assign(later=0.5).rename_axis(["a", "b"]).to_csv(),
        "several columns of numbers",
    ),
    "two measures": (
        SPSS.replace("Sig. (2-tailed)", "Spearman Correlation"),
        "more than one matrix.*'Spearman Correlation'",
    ),
    "two years": (
        pd.concat({2023: FRAME, 2024: FRAME}).to_csv(),
        "more than one matrix",
    ),
    "two tables": (
        FRAME.to_csv() + "\n" + FRAME.to_csv(),
        "more than one matrix.*--range",
    ),
    "two SAS tables": (
        sas(range(4)) + sas(range(4)).replace("Pearson", "Spearman"),
        "more than one matrix.*Spearman",
    ),
    "two Stata tables": (SAMPLES["stata.txt"] * 2, "row 7: .*one square matrix"),
    "SAS, a block lost": (sas([0, 1]), "'sleep' has no column"),
    "R, a block lost": (
        "\n".join(R_WRAPPED.splitlines()[:6]),
        "'stress' has no column",
    ),
    "R, a number lost": (R_WRAPPED.replace("0.9 1.00", "0.9"), "row 4"),
    "SPSS, a variable lost": ("\n".join(SPSS.splitlines()[:11]), "'stress'"),
    "SPSS, text": (SPSS.replace(".350*,1", "high,1"), "row 9, column 4: .*'high'"),
    "journal, a row lost": (
        JOURNAL.replace(JOURNAL.splitlines()[3], ""),
        "row 5: expected variable number 3",
    ),
    "journal, text": (JOURNAL.replace(".35*", "high"), "row 4, column 5: .*'high'"),
    "labels last, text": (
        SAMPLES["labels-last.csv"].replace("0.35,1", "high,1"),
        "row 4, column 2: .*'high'",
    ),
    "pandas, cut": (FRAME.to_string(max_cols=2), "leaves out part.*to_csv"),
    "pandas, rows cut": (FRAME.to_string(max_rows=2), "leaves out part.*to_csv"),
    "NumPy, cut": (str(np.eye(40)), "leaves out part"),
    "JSON, cut short": (FRAME.to_json()[:-9], "not valid JSON: at line 1"),
    "JSON, a key twice": (
        FRAME.to_json().replace('"mood":{', '"sleep":{'),
        "'sleep' appears twice",
    ),
    "JSON, two matrices": (
        json.dumps({"old": MATRIX.tolist(), "new": MATRIX.tolist()}),
        "several matrices: 'old', 'new'",
    ),
    "JSON, a stack": (json.dumps([MATRIX.tolist()]), "no table"),
    "JSON, deep": ("[" * 100_000, "too deeply|not valid JSON"),
    "JSON, ragged": ("[[1, 0.5], [0.5, 1, 3]]", "square"),
    "Matrix Market, twice": (
        MARKET.replace("4 4 10", "4 4 11") + "1 2 0.8\n",
        r"\(., .\) is listed twice",
    ),
    "Matrix Market, commas": (MARKET.replace("3.5E-1", "0,35"), "row 8: .*0,35"),
    "Matrix Market, cut short": (MARKET[:-7], "announces 10 entries, but holds 9"),
    "Matrix Market, complex": (MARKET.replace("real", "complex"), "expected a real"),
    "Matrix Market, huge": (MARKET.replace("4 4 10", "40000 40000 10"), "too large"),
    "MATLAB, two matrices": (
        written(scipy.io.savemat, {"A": MATRIX, "B": MATRIX}),
        "'A', 'B'.*#NAME",
    ),
    "MATLAB, complex": (written(scipy.io.savemat, {"A": MATRIX * 1j}), "complex"),
    "MATLAB, cut short": (BINARY["MATLAB, names"][0][:200], "not a readable"),
    "MATLAB, a type that SciPy does not check": (
        written(scipy.io.savemat, {"C": MATRIX}).replace(
            b"\x09\0\0\0\x80", b"\x09\xff\0\0\x80"
        ),
        "not a readable",
    ),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
    "Parquet, cut short": (FRAME.to_parquet()[:-9], "not a readable Parquet"),
}
