"""What pfcore raises and warns of."""


class Error(Exception):
    """The base of every error that pfcore raises."""


class InputError(Error, ValueError):
    """A value, an option or the content of a file cannot be used; the message says what would."""


class FileError(Error):
    """A file or folder cannot be opened, locked or written."""


class InstrumentError(Error):
    """An instrument cannot be reached, does not answer, or refuses a command."""


class BreakWarning(UserWarning):
    """The phase is unknown across a gap, which the bare array returned cannot show."""
