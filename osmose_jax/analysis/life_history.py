"""Published relations between the traits of fish."""

from typing import Any


def natural_mortality(lifespan: Any) -> Any:
    """Return M (a year) of grown fish, from the greatest age in years (Then et al. 2015)."""
    return 4.899 * lifespan**-0.916


def mortality_at_weight(grams: Any) -> Any:
    """Return M (a year) of wild fish of this weight (Lorenzen 1996)."""
    return 3.0 * grams**-0.288
