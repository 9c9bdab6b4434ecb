"""The tuned numbers of the cleaning rule, each with its reason.

A *surprise* is a value's distance from a one-step forecast, in logs. Its *score* is its size over
the series' mean absolute surprise so far.
"""

SCATTER_SCORE = 3
"""A period is trusted in full while its median unit's score is up to this, and not at all from
twice this. In an ordinary period that score is under 1."""
ORDINARY_SCORE = 4
"""Beyond this a surprise widens the range, and a region's latest draws a note."""
REGIONAL_SHOCK_SCORE = 7
"""Up to this all of a region's surprise is growth, and from twice this none. Turns reach 6."""
UNIT_SHOCK_SCORE = 12
"""The same for a unit's own surprise, whose tails are longer."""
TYPO_SIZE = 0.3
"""A shock this large, about 35%, may be a typo. It also bounds what one shock adds to a range."""
TYPO_OVER_LARGEST = 4
"""Raw prices have long tails, so a typo is also this many times a unit's largest surprise."""
NOISE_HALF_LIFE_YEARS = 2
"""How fast the mean surprise forgets, so that it follows calm and stormy years."""
FIRST_SURPRISE = 0.1
"""The mean surprise before any is seen. It fades with the cube of their number."""
FEW_SURPRISES = 20
"""A mean of n surprises may be far too low, so it is raised by this over (1 + n) squared."""
LEAST_NOISE = 1e-4
"""The floor of a mean surprise, so that a series that has stood still may move again."""
THIN_SHARE = 1 / 3
"""A period is thin if it has under this share of the usual number of values."""
LATE_PERIODS = 2
"""Late reports come within this many periods. After that, coverage has fallen for good."""
FEW_NEGATIVE = 0.05
"""Up to this share of negative values are accidents. With more, a series has no logarithm."""
