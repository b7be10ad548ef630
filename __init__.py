"""Likeness: an editable head from photos. Scripts use `likeness.api`."""


def register() -> None:
    from .operators.base import registration

    registration.register()


def unregister() -> None:
    from .operators.base import registration

    registration.unregister()
