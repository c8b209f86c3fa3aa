"""The errors that bnp raises."""


class InputError(ValueError):
    """An instance, file or option is wrong. The message names the field, or the file and line."""


class InvalidSolution(InputError):
    """A solution breaks a constraint of its instance. The message says which."""
