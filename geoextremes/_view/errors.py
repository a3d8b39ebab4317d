"""The refusal of a step that answers cannot be taken through."""

GIVE_INVERSE = "Give it an inverse, such as inverse_func=, or apply it before the pipeline."


class UnfollowableError(ValueError):
    """A step does something to the columns that answers cannot be taken through."""

    def __init__(self, step: object, problem: str, remedy: str = "") -> None:
        name = getattr(getattr(step, "func", None), "__name__", "")
        super().__init__(
            f"{type(step).__name__}{f'({name})' * bool(name)} {problem}, so values cannot be "
            f"followed through it. {remedy or 'Apply that step before the pipeline.'}"
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ValueError, self.args
