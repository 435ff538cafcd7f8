"""The errors that the client raises."""

from tailwatch.problems import ProblemDocument


class Refused(Exception):
    """The service answered with a problem document, or cannot do what was asked."""

    def __init__(self, problem: ProblemDocument) -> None:
        super().__init__(problem.detail)
        self.problem = problem


class AwaitsApproval(Exception):
    """Under four eyes, the decision became the proposal `proposal`. Nothing changed."""

    def __init__(self, proposal: str) -> None:
        super().__init__(
            f"Nothing has changed yet. Another supervisor must approve {proposal}."
        )
        self.proposal = proposal


class Unreachable(Exception):
    """No usable answer came, even after retrying."""


class RunFailed(Exception):
    """A run that was waited for ended as `failed`."""


class UnknownParameterWarning(UserWarning):
    """The service does not know a query parameter, such as a mistyped filter."""
