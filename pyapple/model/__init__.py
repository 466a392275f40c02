"""The mathematics: likelihoods, penalties and the grid, with no input, output or options."""
