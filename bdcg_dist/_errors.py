"""The failures that a user can act on. Each has its exit status and is shown without a traceback."""


class PlannerError(Exception):
    """A failure whose message says what happened and what to do."""

    exit_status = 1


class InputError(PlannerError):
    """A table, plan or setting is wrong."""

    exit_status = 2


class InfeasibleError(PlannerError):
    """It is proven that the commitments, or the frozen part of a plan, cannot be met."""

    exit_status = 3


class PlanError(PlannerError):
    """A plan breaks a rule of the model."""


class SolverError(PlannerError):
    """The LP or MIP solver could not do what was asked."""
