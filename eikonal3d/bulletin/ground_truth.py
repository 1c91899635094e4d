"""What an event's `gt_km` means: the radius that holds its true epicentre with 90% confidence."""

import math

GT_CONFIDENCE = 0.9
GT_DEVIATIONS = math.sqrt(-2 * math.log(1 - GT_CONFIDENCE))
"""A `gt_km` over this is the epicentre's standard deviation along any one axis, if its error is circular."""
