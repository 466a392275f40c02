"""What is worked out from solved points."""
