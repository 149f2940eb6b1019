"""The limits on size, which docs/accuracy.md lists. Each is checked before its memory is taken."""

MAX_COUNT = 10_000_000
MAX_WINDOW = 100_000  # Eigenvalues between complex corners.
MAX_INDEX = 1_000_000_000
MAX_RANK = 500
MAX_LAYERS = 200_000
MAX_DIGITS = 500
MAX_CELLS = 1_000_000
MAX_PANELS = 500_000  # Of one function.
MAX_TERM_PANELS = 2_000_000  # Of all the terms of a series, or all the members of a cluster.
MAX_BRANCH_PANELS = 30_000  # That a nonlinear state may have, beyond eight times those without N.
MAX_BRANCH_WORK = 1_500_000  # Newton steps times panels, for one nonlinear state.
MAX_PRECISE_VALUES = 3_000_000  # With digits: panels times terms.
