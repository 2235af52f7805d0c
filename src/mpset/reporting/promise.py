"""What a set promises, in words that are true to its method and settings."""

_COUNTED = {
    "sharp": "Over any long run of periods",
    "mps": "Counted from the first set over a long run",
    "aci": "Counted from the first set over a very long run",
}


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def describe_goal(ahead: int, tolerance: float) -> str:
    """The model that a set must hold, or else it misses."""
    measure = (
        "loss in the set's period"
        if ahead == 1
        else f"mean loss over the {ahead} periods that start with the set's own"
    )
    if tolerance:
        return f"a model whose {measure} is within {_percent(tolerance)} of the best"
    return f"the model with the least {measure}"


def promise(method: str, alpha: float, ahead: int, tolerance: float) -> str:
    rate, wanted = _percent(1 - alpha), describe_goal(ahead, tolerance)
    if method in _COUNTED:
        return (
            f"{_COUNTED[method]}, about {rate} of these sets, or more, hold {wanted}. "
            "That is a rate over time, not the chance that this one set does."
        )
    if method == "mcs":
        return (
            f"With {rate} confidence, this set holds the model with the least expected loss, if "
            "the past is long and the models' merits do not change. "
            f"It makes no promise to hold {wanted}."
        )
    return f"This method makes no promise to hold {wanted}."
