"""What is built from many paths. It only asks a solver for them."""
