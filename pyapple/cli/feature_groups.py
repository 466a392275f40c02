"""The groups that `--feature-groups` gives, in place or in files."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from ..exceptions import warn
from ..io.reading.names import counted, listing


def read_feature_groups(words: list[str], features: Collection[str]) -> dict[str, list[str]]:
    from ..io.reading.gene_sets import read_gene_sets, read_group_table  # Deferred, because it imports pandas.

    groups: dict[str, list[str]] = {}
    for word in words:
        if "=" in word and not Path(word).exists():
            group, _, members = word.partition("=")
            groups.setdefault(group, []).extend(member.strip() for member in members.split(","))
            continue
        is_gmt = ".gmt" in map(str.lower, Path(word).suffixes)
        sets = read_gene_sets(word) if is_gmt else read_group_table(word, features)
        pairs = [(feature, group) for group, members in sets.items() for feature in members]
        absent = dict.fromkeys(feature for feature, _ in pairs if feature not in features)
        if all(feature in absent for feature, _ in pairs):
            raise ValueError(f"{word} names none of the features, which are {listing(features, 3)}.")
        if absent:  # Gene sets are written for the whole genome.
            warn(f"{word} has {counted(len(absent), 'name')} that no feature has: {listing(absent)}.")
        for feature, group in pairs:
            if feature not in absent:
                groups.setdefault(group, []).append(feature)
    return groups
