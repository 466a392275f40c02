"""What the commands advise can be pasted, and no flag is ignored without a word."""

import ast
import re
import shlex
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyapple
from pyapple.cli import build_parser, main
from pyapple.cli.advice import FLAGS, describe

# A flag and the quoted words or the number after it.
ADVICE = re.compile(r"--[a-z1-]+(?:[ =](?:'[^']*'(?:\\''[^']*')*|\d+(?:\.\d+)?))*")
QUICK = "--n-lambda 4"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, capsys.readouterr().err

    return call


def study(**more):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(40, 3)), [f"p{i}" for i in range(40)], list("abc"))
    return frame.assign(**{"y": (frame["a"] + random.normal(size=40) > 0).astype(int)} | more).rename_axis("id")


TIME, TWO = np.arange(40) + 1.5, ["u", "v"] * 20
CASES = {
    "missing": (study(c=[np.nan, *range(39)]), ""),
    "text": (study().assign(**{"it's": TWO, "-x": TWO, "a, b": TWO}), ""),
    "codes": (study(c=["1", "2", "3", "unsure"] * 10), "--missing mean"),
    "stray word": (study(c=["-low", *np.arange(39) / 7]), "--missing mean"),
    "repeats": (study().rename(columns={"b": "a"}), ""),
    "two identifiers": (study(case_id=np.arange(40)[::-1]).set_axis(pd.Index(range(5, 45), name="id")), ""),
    "turned": (study(), "--genes-in-rows"),
    "misspelt": (study().rename(columns={"c": "site"}), "--drop sites"),
    "event": (study(time=TIME, y=["alive", "dead"] * 20), "--response time,y --family cox"),
    "events 1 and 2": (study(time=TIME, y=[1, 2] * 20), "--response time,y --family cox"),
    "measurement": (study(y=np.sqrt(TIME)), ""),
    "units": (study(y=1e5 * study()["a"]), "--family gaussian --l1-ratio 0.5"),
    "marks": (study(c=["1,234", "987"] * 20).round(), ""),
}


@pytest.mark.parametrize("case", CASES)
def test_advice_runs_when_pasted(case, run):
    table, flags = CASES[case]
    table.to_csv("data.csv", float_format="%g")
    line = f"fit data.csv {'' if '--response' in flags else '--response y'} {QUICK}"
    first = run(f"{line} {flags}")[1]
    flags = "" if case == "misspelt" else flags
    pieces = ADVICE.findall(first.partition("Did you mean")[2] or first)
    if case in ("two identifiers", "text"):  # each piece is part of a remedy, or is conditional
        pieces = [" ".join(pieces[:2]), " ".join(pieces[2:])] if case != "text" else [pieces[0], " ".join(pieces[1:])]
    assert not re.search(r"\b[a-z_]+=[^']", first), first
    pieces = [piece for piece in pieces if piece.replace("'", "") not in f"{line} {flags}"]
    assert pieces
    for piece in pieces[: 1 if case == "measurement" else None]:
        status, err = run(f"{line} {flags} {piece}")
        assert status == 0 and err != first, (first, piece, err)


@pytest.mark.parametrize("line", ["predict fit.rds data.csv", "fit data.csv --response y --solver r"])
def test_no_advice_that_the_command_refuses(line, run):
    pyapple.fit_path(study().iloc[:, :3], study()["y"], n_lambda=3).save("fit.rds")
    CASES["missing"][0].to_csv("data.csv")
    pieces = ADVICE.findall(run(line)[1])
    assert pieces and [run(f"{line} {piece}")[0] for piece in pieces] == [0] * len(pieces)


def test_cls_file_needs_no_response(run):
    study().drop(columns="y").T.to_csv("genes.csv")
    Path("a.cls").write_text("40 2 1\n# u v\n" + " ".join(TWO))
    assert run(f"fit genes.csv --genes-in-rows --response-file a.cls --save fit.rds {QUICK}") == (0, "")
    assert run("predict fit.rds genes.csv --genes-in-rows --response-file a.cls --scores scores.csv") == (0, "")
    expected = pyapple.load("fit.rds").evaluate(study().drop(columns="y"), TWO).scores["estimate"]
    assert pd.read_csv("scores.csv", index_col="measure")["estimate"].to_dict() == pytest.approx(expected.to_dict())


def literal_messages():
    """The text of each message in the library, with a stand-in for what is filled in."""
    for path in Path(pyapple.__file__).parent.rglob("*.py"):
        if not {"estimators", "parity", "datasets", "plotting", "glmnet"} & set(path.parts[-3:]):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.Raise) or ast.unparse(getattr(node, "func", ast.Pass())).endswith(
                    ("warn", "notes.append")
                ):
                    yield from (part.value for part in ast.walk(node) if isinstance(getattr(part, "value", 0), str))


def test_every_option_that_a_message_names_is_a_flag_that_takes_its_value():
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    parsers = [*reversed(commands.values()), commands["fit"]]  # whose --select takes the most
    actions = {flag: action for parser in parsers for action in parser._actions for flag in action.option_strings}
    # No flag leads to the messages that name these.
    python_only = {"type", "corrector", "days", "s", "keep", "folds", "ax", "draws", "refit", "dtype", "time"}
    messages = set(literal_messages())
    assert {name for text in messages for name in re.findall(r"\b([A-Za-z_]\w*)=", text)} - python_only <= set(FLAGS)
    for text in messages:
        for piece in ADVICE.findall(describe(text, Namespace(command="fit"))):
            flag, *values = shlex.split(piece)
            assert flag in actions or text.endswith(("-", "{")), text
            assert not (values and actions[flag].choices) or values[0] in actions[flag].choices, text


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("fit", "--folds 10|--repeats 2|--measure auc|--seed 3|--jobs 1|--rescale|--no-orthonormalize"),
        ("fit", "--ties efron|--standardize-response|--folds=5"),
        ("fit --select cv --folds 2", "--ebic-weight 0.5"),
        ("fit --select 0.1", "--lambda-min-ratio 0.1|--ebic-weight 1"),
        ("fit --family gaussian", "--standardize-response"),
        ("assess --select ebic --outer 2 --seed 2", "--folds 3|--measure auc"),
    ],
)
def test_flag_without_effect_gets_a_warning(line, idle, run):
    study().to_csv("data.csv")
    line = f"{line} data.csv --response y {QUICK}"
    assert "no effect" not in run(line)[1]
    status, err = run(f"{line} {idle.replace('|', ' ')}")
    assert status == 0, err
    assert set(re.findall(r"(--\S+) has no effect", err)) == set(re.findall(r"--[a-z-]+", idle))


def test_advice_names_no_method_and_no_list_of_lambdas(run):
    study(y=study()["a"]).to_csv("data.csv")
    assert run(f"tune data.csv --response y --l1-ratio 0 --folds 2 {QUICK}")[1].endswith("such as 1e-06.\n")
    study(time=np.exp(-study()["a"]), y=1, a=study()["a"] + 2020).to_csv("data.csv")
    run(f"fit data.csv --response time,y --family cox --save fit.rds {QUICK}")
    assert "Use --risk, or --times" in run("predict fit.rds data.csv")[1]
