"""What is built from many paths. It only asks a solver for them."""

from ..support.forwarding import keep_old_names

# Released programs and pickles refer to these.
keep_old_names(__name__, assessing="nested_validation", estimates="scoring.estimates", splits="splitting.splits")
