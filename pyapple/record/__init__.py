"""The plain record of a path, which prediction, plotting, inference and saving are functions of."""
