"""The one exception users are meant to see."""


class LikenessError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""
