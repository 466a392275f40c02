"""The studies of Yu and Feng's paper, as the notebooks run them."""
