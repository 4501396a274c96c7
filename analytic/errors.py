"""The warning that approximations raise outside their range."""


class ApproximationWarning(UserWarning):
    """An approximation was used where it may not hold."""
