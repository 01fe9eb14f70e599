"""The error that says the fault lies in what was given, and not in the program."""


class InputError(ValueError):
    """An argument, a parameter or a file cannot be used. The message says why, and what to do.

    The commands print only this message. Any other exception is a fault of the program or of its
    surroundings, and they keep its traceback.
    """
