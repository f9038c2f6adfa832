"""The errors and warnings that tdgl raises on purpose."""


class TDGLError(Exception):
    """Base of the errors whose message is meant for the user."""


class InputError(TDGLError, ValueError):
    """An argument or a file cannot be used as given."""


class SolverError(TDGLError, RuntimeError):
    """A solve did not converge, or produced values that are not finite."""


class NoStateAtRest(InputError, SolverError):
    """A current cannot flow at rest: it is above the critical one, or the sample is normal."""


class StorageError(TDGLError, OSError):
    """Results could not be written."""


class Interrupted(TDGLError):
    """A signal stopped the run, after its state was saved."""


class ResolutionWarning(UserWarning):
    """The mesh or the time is too coarse for what the solution does, so results may err."""


class ModelWarning(UserWarning):
    """The sample is beyond what its equations describe, such as a film that is too thick."""


class StepWarning(ResolutionWarning):
    """The fixed time step is too long for the physics or the data."""
