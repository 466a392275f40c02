"""The library's errors and warnings, with their advice as flags that can be pasted."""

import argparse
import ast
import re

from .model import COLUMNS, PATH_OPTIONS
from .reading import READING_OPTIONS, flag_of

_OTHERS = """response name family penalty gamma measure repeats outer patience seed times against cutpoints thresholds
pfer cutoff pairs assumption"""
FLAGS = {name: flag_of(name) for name in (*READING_OPTIONS, *PATH_OPTIONS, *COLUMNS, *_OTHERS.split())}
FLAGS |= {"K": "--folds", "sample_weight": "--weights", "n_jobs": "--jobs", "ebic_weight": "--ebic-weight"}
FLAGS |= dict.fromkeys(["which", "lam", "lam_list", "rule"], "--select")

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_LITERAL = rf"{_TEXT}|\[(?:{_TEXT}|[^]'\"])*]|True|False|None|-?\d+(?:\.\d+)?(?:e-?\d+)?"
_NAMES = "|".join(FLAGS)
_MENTION = re.compile(
    # A quoted name is the user's own, whatever it holds.
    rf"(?<![\w=])(?:{_TEXT})"
    rf"|(?<![\w/.-])(?P<keyword>{_NAMES})=(?P<value>{_LITERAL})?"
    # Without a value, a name must be no ordinary word, or else be what the message is about.
    rf"|(?<![\w/.-])(?P<bare>{'|'.join(name for name in FLAGS if '_' in name)})(?![\w/]|\.\w)"
    rf"|^(?P<subject>{_NAMES})(?= (?:must|names|needs|takes|bounds|applies|has no|below|cannot) )"
)
_PYTHON_ONLY = re.compile(
    r" in fit_path or cv_path|(?<=Drop it), or make it the index|, or with smaller values in lam_list"
    r"|: give (?:lower|upper) as a dict of those"
)
_FILLING = r", or missing='mean' to have the fit fill them in"
_OUT_OF_REACH = {
    "predict": re.compile(rf"{_FILLING}|, missing='drop_features' to leave out [\d,]+ features?"),
    "r": re.compile(_FILLING),
}
_ENCODING = re.compile(rf" (To take such [a-z ]+|If (?:{_TEXT}) is a category), set categorical=({_LITERAL})\.")


def describe(problem: object, options: argparse.Namespace) -> str:
    """The message of an error or a warning, without the advice that this command could not follow."""
    if isinstance(problem, OSError) and problem.filename:
        return f"{problem.filename}: {problem.strerror}."
    text = _PYTHON_ONLY.sub("", str(problem) or type(problem).__name__)
    text = text.replace("type='risk', or survival", "--risk, or --times").replace("type='risk'", "--risk")
    if pattern := _OUT_OF_REACH.get(getattr(options, "solver", options.command)):
        text = _ENCODING.sub("", pattern.sub("", text))
    return _MENTION.sub(_as_flag, text).replace("--select or --select", "--select")  # which= or lam=


def with_flags(line: str) -> str:
    """A line of a printout, where only an option that is spelled as a keyword is sure to be one."""
    return _MENTION.sub(lambda match: _as_flag(match) if match["keyword"] else match[0], line)


def _as_flag(match: re.Match[str]) -> str:
    if (name := match["keyword"] or match["bare"] or match["subject"]) is None:
        return match[0]
    flag = FLAGS[name]
    if match["value"] is None:
        has_placeholder = match["keyword"] and match.string[match.end() :][:1].isalnum()
        return flag + " " * bool(has_placeholder)
    try:
        value = ast.literal_eval(match["value"])
    except ValueError, SyntaxError:
        return f"{flag} {match['value']}"
    if value is None or isinstance(value, bool) or (value == [] and name != "transform"):
        return flag if value else f"--no-{flag[2:]}"
    values = value if isinstance(value, list) else [value]
    if name == "transform" or not any(isinstance(item, str) for item in values):
        return f"{flag} {','.join(map(str, values)) or 'none'}"
    words = ["'" + str(item).replace("'", "'\\''") + "'" for item in values]
    if any(word.startswith("'-") for word in words):  # or it would be taken for a flag
        return " ".join(f"{flag}={word}" for word in words)
    return " ".join([flag, *words])
