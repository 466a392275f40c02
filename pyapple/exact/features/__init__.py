"""Which features the steps see, and the check of all the others."""
