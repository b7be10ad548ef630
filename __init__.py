"""Likeness: an editable head from photos. Scripts use `likeness.api`."""


def register() -> None:
    from .operators import registration

    registration.register()


def unregister() -> None:
    from .operators import registration

    registration.unregister()
