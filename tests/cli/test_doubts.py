"""A file that can be read in two ways is refused or gets a warning; others get none."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.files.prints import as_sheet
from tests.support import ROOT

DOUBTFUL = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "tests" / "user-cases" / "doubtful").iterdir()
}
TARGET = DOUBTFUL["misspelt-mask-target.csv"]
SPELLINGS = {
    "commas": str,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "workbook": as_sheet,
}
spelled = pytest.mark.parametrize("spell", SPELLINGS.values(), ids=list(SPELLINGS))


def answer(run):
    assert run.status == 0, run.err
    return pd.read_csv(io.StringIO(run.out), index_col=0)


def size(command, line):
    return json.loads(command(f"{line} --no-matrix --report -").out)["n"]


def bordered(labels, diagonal, corner="", lower=False):
    """A valid matrix with the same labels on top and at left."""
    lines = [[corner, *labels]]
    for i, label in enumerate(labels):
        row = [f"{0.93 ** abs(i - j):.4f}" for j in range(len(labels))]
        row[i] = diagonal
        lines.append([label, *(x * (j <= i or not lower) for j, x in enumerate(row))])
    return "".join(",".join(line) + "\n" for line in lines)


@spelled
@pytest.mark.parametrize(
    "content",
    [
        DOUBTFUL["tenors.csv"],
        bordered(["0.25", "0.5", "1"], ""),
        bordered(["0.25", "0.5", "0.75"], ""),
        bordered(["0.75", "0.5", "0.25"], ""),
        bordered(["0.5", "1"], ""),
        bordered(["0.1", "0.2", "0.3"], ""),
        bordered(["0.5", "0.1", "0.9", "0.3"], "—"),
        bordered(["0.1", "0.2", "0.3"], "NA", lower=True),
        bordered(["90%", "100%", "110%"], ""),
        bordered(["50%", "10%", "25%"], ""),
        bordered(["25%", "50%", "75%"], "-", "Delta"),
        bordered(["25%", "50%", "75%"], "1", "1"),
        bordered(["0.1", "0.2", "0.3"], "1", "0"),
        bordered(["0.25", "0.5", "1"], "-", "0"),
        bordered(["0.25", "0.5", "1"], "1", "20240131"),
        bordered(["1", "2", "5", "10"], "1", "1"),
        bordered([f"{k / 200}" for k in range(1, 121)], "-"),
    ],
    ids=lambda content: content[:32],
)
def test_labels_that_are_numbers_never_become_a_variable(command, spell, content):
    run = command("t -q", t=spell(content))
    assert run.status == 2 and "--labels both" in run.err
    assert size(command, "t --labels both") == content.count("\n") - 1
    assert not command("t -q --labels both").err


@pytest.mark.parametrize(
    "content, flags",
    [
        (bordered(["0.08", "0.17", "0.33"], ""), ""),
        (bordered(["0.95", "0.1", "0.3"], ""), ""),
        (bordered(["0.3", "0.1", "0.2"], "1", "0"), ""),
        (bordered(["0.25", "0.5", "0.75"], "1", "1"), ""),
        ("7,1,2,5\n1,4.1,1.2,0.3\n2,1.2,9.3,1.7\n5,0.3,1.7,8.2\n", "--covariance"),
    ],
)
def test_a_first_row_that_could_be_either_stays_with_a_warning(command, content, flags):
    run = command(f"t -q {flags}", t=content)
    assert (run.status, run.out.count("\n")) == (0, 4)
    assert "warning" in run.err and "--labels both or --labels none" in run.err
    told = command(f"t -q --labels none {flags}")
    assert told.out == run.out and "--labels" not in told.err


def test_an_array_with_labels_in_it_gets_a_warning(command):
    rows = [[None, 0.25, 0.5], [0.25, 1, 0.9], [0.5, 0.9, 1]]
    assert "--labels both" in command("t -q", t=json.dumps(rows)).err
    assert size(command, "t --labels both") == 2


@pytest.mark.parametrize(
    "content",
    [
        ",0.9,0.7\n0.9,,0.6\n0.7,0.6,\n",
        "-,0.8,0.64,0.5\n0.8,-,0.8,0.64\n0.64,0.8,-,0.8\n0.5,0.64,0.8,-\n",
        "1,0.2,0.5,0.7\n0.2,1,0.31,0.22\n0.5,0.31,1,0.43\n0.7,0.22,0.43,1\n",
        "1,1,0.4\n1,1,0.4\n0.4,0.4,1\n",
        "1,1.2,1.1\n1.2,1,0.3\n1.1,0.3,1\n",
        "100,25,50\n25,100,31\n50,31,100\n",
        "100%,25%,50%\n25%,100%,31%\n50%,31%,100%\n",
        "Years,2019,2023\n" + TARGET + "Note. N = 40,0.05,p\n",
    ],
)
def test_an_ordinary_matrix_gets_no_warning(command, content):
    run = command("t -q", t=content)
    assert (run.status, run.err) == (0, "")


@spelled
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("last", ["1", "75%"])
def test_three_pairs_of_tenors_are_three_variables(command, spell, header, last):
    content = DOUBTFUL["three-pairs.csv"].replace(",1,", f",{last},")
    content = content if header else content.partition("\n")[2]
    assert command("t -q -o o.npy", t=spell(content)).err == ""
    assert_allclose(np.load("o.npy")[np.triu_indices(3, 1)], [0.9, 0.8, 0.85])


def test_a_skipped_row_of_numbers_gets_a_warning(command):
    run = command("t -q", t="weights,0.4,0.6\n" + TARGET)
    assert run.status == 0 and "row 1 holds numbers" in run.err and "--range" in run.err
    assert not command("t -q --range A2:E6").err


def test_a_weight_too_many_is_no_header(command):
    run = command("t --weights w -q", t="1,0.5\n0.5,1\n", w="a,3\nb,1\nc,2\n")
    assert run.status == 0 and "row 1 holds a number" in run.err
    assert not command("t --weights w -q", w="name,0\nb,1\nc,2\n").err


RNG = np.random.default_rng(0)
RETURNS = pd.DataFrame(RNG.normal(size=(30, 3)).round(2), columns=list("ABC"))
PRICES = (7000 + 500 * RETURNS).round().astype(int)
DAYS = pd.date_range("2024-01-01", periods=30).astype(str)
STATES = [f"state {a}{b}" for a in "abcde" for b in "abcdef"]


def with_rows(text, rows):
    header, body = text.split("\n", 1)
    return f"{header}\n{rows}\n{body}"


@pytest.mark.parametrize(
    "content",
    [
        DOUBTFUL["code-row.csv"],
        DOUBTFUL["code-row.csv"].replace(",", ";"),
        as_sheet(DOUBTFUL["code-row.csv"].replace("Code", "")),
        pd.read_csv(io.StringIO(DOUBTFUL["code-row.csv"])).to_parquet(),
        with_rows(RETURNS.to_csv(index=False), "005930,000660,035420"),
        with_rows(RETURNS.set_axis(STATES).to_csv(), "WKN,723610,766403,840400"),
        with_rows(PRICES.set_axis(DAYS).to_csv(), "Nummer,7203,6758,6984"),
        with_rows(PRICES.set_axis(STATES).to_csv(), "Stock code,7203,6758,6984"),
        with_rows(RETURNS.to_csv(index=False), "7203,6758,9984\n3700,3650,5250"),
        RETURNS.set_axis(DAYS).to_csv() + "Nummer,7203,6758,9984\n",
    ],
    ids=range(10),
)
def test_a_row_of_codes_gets_a_warning(command, content):
    run = command("t --observations -q", t=content)
    assert run.status == 0 and "may hold codes" in run.err and "--range" in run.err


def test_a_range_makes_the_codes_the_labels(command):
    run = command("t --observations -q --range A2:D14", t=DOUBTFUL["code-row.csv"])
    found = answer(run).to_numpy()[np.triu_indices(3, 1)]
    assert_allclose(found, [0.42, 0.29, -0.30], atol=0.005)
    assert not run.err


@pytest.mark.parametrize(
    "form",
    ["${:,.2f}", "€{:.0f}", "{:.2f} €", "-£{:,.0f}", "(${:.0f})", "USD {:.0f}"]
    + ["RMB {:.0f}", "MXN {:.2f}", "Rp {:,.0f}", "RM{:.2f}"]
    + ["R$ {:.2f}", "{:.0f} kr", "{:.1f} kg", "{:.0f} cm", "CHF {:.2f}", "${:.1f}M"],
)
@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_amounts_do_not_name_the_rows_in_silence(command, form, write):
    data = RETURNS.assign(A=PRICES["A"].map(form.format))
    run = command("t --observations -q", t=write(data, index=False))
    assert list(answer(run)) == ["B", "C"]
    assert "column 1 holds amounts" in run.err and "--exclude 1" in run.err
    assert not command("t --observations -q --exclude 1").err


def test_a_heading_alone_does_not_set_measurements_aside_in_silence(command):
    data = RETURNS.rename(columns={"A": "Index"}).to_csv(index=False)
    assert "--labels top" in command("t --observations -q", t=data).err
    assert len(answer(command("t --observations --labels top"))) == 3


@pytest.mark.parametrize(
    "names",
    [
        DAYS,
        STATES,
        pd.date_range("2023-12-20", periods=30).strftime("%d.%m.%Y"),
        pd.date_range("2023-12-20", periods=30).strftime("%d %b"),
        pd.period_range("2020", periods=30, freq="Q"),
        [f"P{7 * k % 31}" for k in range(30)],
        [f"{k}Y" for k in range(30)],
        pd.Index(1990 + np.arange(30) / 4, name="time"),
        pd.Index(7 * np.arange(30) % 31, name="id"),
    ],
)
@pytest.mark.parametrize("data", [RETURNS, PRICES, RETURNS.shift(fill_value=0)])
def test_ordinary_observations_get_no_warning(command, names, data):
    run = command("t --observations -q", t=data.set_axis(names).to_csv())
    assert_allclose(answer(run), data.corr(), atol=1e-10)
    assert not run.err


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("flag", ["--fixed", "--ranges --entries"])
def test_a_misspelt_first_pair_is_no_header(command, separator, flag):
    mask = DOUBTFUL["misspelt-mask.csv"].replace(",", separator)
    run = command(f"t {flag} m", t=TARGET, m=mask)
    assert run.status == 2 and "'Equites'" in run.err and "--columns" in run.err


def test_a_first_pair_that_is_nearly_right_is_no_header(command):
    target = TARGET.replace("A", "Asset 1").replace("B", "Asset 2")
    run = command("t --fixed m", t=target, m="Aset 1,Aset 2\nC,D\n")
    assert run.status == 2 and "'Aset 1'" in run.err
    assert answer(command("t --fixed m", m="asset_1,asset_2\nC,D\n")).iloc[0, 1] == 0.9
    run = command("t --lower m -q", m="Aset 1,Aset 2,0\nC,D,0.1\n")
    assert run.status == 0 and "'Aset 1'" in run.err


@pytest.mark.parametrize(
    "header",
    ["var1,var2", "from,to", "Row,Column", "SNP_A,SNP_B", "stock,stock", "x,y"],
)
def test_a_mask_may_have_a_header(command, header):
    run = command("t --fixed m -q", t=TARGET, m=f"{header}\nA,C\n")
    assert answer(run).loc["A", "C"] == 0.7 and not run.err


def test_the_keys_of_records_are_headings_for_sure(command):
    run = command("t --fixed m -q", t=TARGET, m='[{"driver": "A", "response": "C"}]')
    assert answer(run).loc["A", "C"] == 0.7 and not run.err


def test_the_flag_in_the_refusal_makes_any_first_row_a_header(command):
    run = command("t --fixed m", t=TARGET, m="driver,response\nA,C\n")
    assert run.err.endswith("--columns fixed=driver,response\n")
    run = command("t --fixed m --columns fixed=driver,response")
    assert answer(run).loc["A", "C"] == 0.7


@pytest.mark.parametrize(
    "heading",
    ["p.value", "p", "P_VALUE", "pValue", "Pr(>|t|)", "Sig. (2-tailed)", "se", "rg_se"]
    + ["std.error", "n", "N pairs", "z", "t value", "conf.low", "upper", "R2", "padj"],
)
def test_a_lone_column_of_another_statistic_gets_a_warning(command, heading):
    content = DOUBTFUL["p-values.csv"].replace("p.value", heading)
    run = command("t -q", t=content)
    assert f"headed {heading!r}" in run.err and "--columns" in run.err
    assert not command(["t", "-q", "--columns", f"x,y,{heading}"]).err


@pytest.mark.parametrize(
    "flag, heading, is_doubtful",
    [
        ("lower", "upper", True),
        ("lower", "ci_high", True),
        ("lower", "Max", True),
        ("upper", "Lower bound", True),
        ("upper", "lb", True),
        ("weights", "p.value", True),
        ("weights", "se", True),
        ("lower", "ci_lower", False),
        ("upper", "bound", False),
        ("upper", "r", False),
        ("weights", "n", False),
    ],
)
def test_a_column_for_another_flag_gets_a_warning(command, flag, heading, is_doubtful):
    run = command(f"t -q --{flag} f", t=TARGET, f=f"x,y,{heading}\nA,B,0.5\n")
    assert run.status == 0
    assert f"--columns {flag}=" in run.err if is_doubtful else not run.err


@pytest.mark.parametrize(
    "heading", ["r", "rg", "value", "weight", "r (n = 40)", "rho_t", "Freq"]
)
def test_other_headings_get_none(command, heading):
    content = DOUBTFUL["p-values.csv"].replace("p.value", heading)
    assert not command("t -q", t=content).err


@pytest.mark.parametrize(
    "content, words",
    [
        (DOUBTFUL["point-missing.csv"], "30 at ('Job', 'Age')"),
        (TARGET.replace("-0.4", "-45"), "-45 at ('B', 'C')"),
        ("1,30\n30,1\n", "30 at (1, 2)"),
        ("a,b,0.3\na,c,7\nb,c,0.2\n", "7 at ('a', 'c')"),
        ("100,450,20\n450,100,30\n20,30,100\n", "450 at (1, 2)"),
        (TARGET.replace("0.7", "-999").replace("0.3", "30"), "30 at ('C', 'D')"),
        (DOUBTFUL["heritabilities.csv"].replace("0.62", "62"), "62 at ('milk', 'fat')"),
    ],
)
def test_an_entry_far_beyond_one_is_named(command, content, words):
    run = command("t -q", t=content)
    assert run.status == 0 and f"warning: t: no correlation can be {words}" in run.err


@pytest.mark.parametrize(
    "flags", ["", "--check", "--rank 2", "--shrink", "--factor-model 1"]
)
def test_heritabilities_are_not_taken_for_variances(command, flags):
    run = command(f"t {flags}", t=DOUBTFUL["heritabilities.csv"])
    assert "diagonal" in run.out + run.err and "covariance" not in run.out + run.err


def test_the_check_blames_the_diagonal_alone(command):
    run = command("t --check --report -", t=DOUBTFUL["heritabilities.csv"])
    found = json.loads(run.out)
    assert (run.status, found["blame"], found["conflict"]) == (1, [], [])
    assert [fault[:28] for fault in found["faults"]] == ["3 diagonal entries are not 1"]


@pytest.mark.parametrize(
    "content",
    [
        "Variable,1,2,3\n1. a,-,0.5,0.3\n2. b,,-,0.2\n3. c,,,-\n",
        "Variable,1,2,3\n1. a,,0.5,0.3\n2. b,,,0.2\n3. c,,,\n",
        "Variable,1,2,3\na,-,0.5,0.3\nb,,-,0.2\nc,,,-\n",
        ",1,2,3\na,NA,0.5,0.3\nb,,NA,0.2\nc,,,NA\n",
        ",0.5*,0.3**\n0.5*,,0.2\n0.3**,0.2,\n",
    ],
)
def test_no_variable_is_gained_or_lost_beside_an_empty_diagonal(command, content):
    run = command("t -q", t=content)
    rows = [line.split(",")[-3:] for line in run.out.splitlines()[-3:]]
    assert_allclose(
        np.array(rows, float), [[1, 0.5, 0.3], [0.5, 1, 0.2], [0.3, 0.2, 1]]
    )
    assert not run.err


@pytest.mark.parametrize("corner", ["2024", "250", "20241231", "0"])
def test_a_number_in_the_corner_of_a_covariance_is_refused(command, corner):
    rows = "7203,0.04,0.01,0.012\n6758,0.01,0.09,0.02\n9984,0.012,0.02,0.16\n"
    run = command("t --covariance", t=f"{corner},7203,6758,9984\n{rows}")
    assert run.status == 2 and "--labels both" in run.err
    assert size(command, "t --covariance --labels both") == 3


def test_codes_without_a_date_are_doubted_among_prices_of_their_size(command):
    days = pd.date_range("2024-01-01", periods=len(RETURNS), name="Date")
    header, body = (7000 + 1e5 * RETURNS).round().set_axis(days).to_csv().split("\n", 1)
    run = command("t --observations -q", t=f"{header}\n,7203,6758,6984\n{body}")
    assert "row 2" in run.err and "may hold codes" in run.err


@pytest.mark.parametrize(
    "first, form", [("Control", "S{}"), ("ID", "A{}x"), ("7707.T", "{}9.T")]
)
def test_names_of_rows_are_neither_codes_nor_amounts(command, first, form):
    names = [first, *(form.format(k) for k in range(1, len(RETURNS)))]
    assert not command("t --observations -q", t=RETURNS.set_axis(names).to_csv()).err


@pytest.mark.parametrize(
    "content, flags, words",
    [
        ("A,B,#DIV/0!\nA,C,0.7\nB,C,-0.4\n", "--columns 1,2,3", "'#DIV/0!'"),
        ("D E Inf\nA B 0.9\nA C 0.7\nB C -0.4\n", "", "row 1"),
        ("a b r\nA B 0.9\nA C 0.7\nD E 0.5x\n", "--columns a,b,r", "row 4"),
        ("a b r\n. B 0.9\nB C 0.7\nC . 0.5\n", "--columns a,b,r", "name '.'"),
        ("a,b,cov\nA,B,0.9\nA,C,0.7\nB,C,0.5\n", "", "headed 'cov'"),
    ],
)
def test_no_pair_is_lost_or_changed_in_silence(command, content, flags, words):
    assert words in command(f"t {flags} --absent zero -q", t=content).err


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_a_covariance_that_needs_repair_is_still_advised(command, scale):
    target = scale * pd.DataFrame([[400, 130, 20], [130, 36, 5], [20, 5, 25]])
    run = command("t -q", t=target.to_csv(header=False, index=False))
    assert "use --covariance" in run.err
