"""A published collection of gene sets."""


class GeneSets(dict[str, list[str]]):
    """The genes of each set. Collections cover the whole genome, so as `feature_groups` it may name what X lacks."""

    def __repr__(self) -> str:
        genes = {gene for members in self.values() for gene in members}
        shown = [f"{name} ({len(members):,})" for name, members in list(self.items())[:3]] + ["..."] * (len(self) > 3)
        return f"<GeneSets: {len(self):,} sets of {len(genes):,} genes: {', '.join(shown)}>"
