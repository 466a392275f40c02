"""Recorded answers: a compressed NumPy archive for each call of R's `apple`, and for each question to a peer."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from pyapple.parity.answer import RAnswer

FOLDER = Path(__file__).with_name("answers")


def fingerprint(X: np.ndarray, y: np.ndarray) -> list[float]:
    """A few sums that tell whether a case still makes the data that R saw."""
    return [float(np.abs(X).sum()), float(np.abs(X[0]).sum()), float(y.ravel() @ np.arange(y.size))]


def save_answer(name: str, answer: RAnswer, context: dict) -> None:
    fields = dataclasses.asdict(answer)
    arrays = {key: fields.pop(key) for key in list(fields) if isinstance(fields[key], np.ndarray)}
    np.savez_compressed(FOLDER / f"{name}.npz", notes=json.dumps([fields, context]).encode(), **arrays)


def load_answer(name: str) -> tuple[RAnswer, dict]:
    """R's answer to a case, and its context: the arguments, the data's fingerprint and the versions."""
    with np.load(FOLDER / f"{name}.npz") as stored:
        arrays = dict(stored)
    fields, context = json.loads(arrays.pop("notes").item())
    return RAnswer(**fields, **arrays), context


def save_arrays(name: str, versions: dict, arrays: dict[str, np.ndarray]) -> None:
    np.savez_compressed(FOLDER / f"{name}.npz", versions=json.dumps(versions).encode(), **arrays)


def load_arrays(name: str, prefix: str = "") -> dict[str, np.ndarray]:
    """The arrays whose names have this prefix, without it."""
    with np.load(FOLDER / f"{name}.npz") as stored:
        return {key.removeprefix(prefix): stored[key] for key in stored if key.startswith(prefix)}
