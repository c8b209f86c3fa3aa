"""The errors and the warning that bnp raises."""


class InputError(ValueError):
    """An instance, file or option is wrong. The message names the field, or the file and line."""


class InvalidSolution(InputError):
    """A solution breaks a constraint of its instance. The message says which."""


class InputWarning(UserWarning):
    """A file was read, but may mean something else. The message says what was assumed."""
