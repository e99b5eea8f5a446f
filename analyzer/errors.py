class UsageError(ValueError):
    """What was asked for cannot be done. The text is one line that names the cause."""


class FilterError(UsageError):
    """A display filter cannot be understood at `column`, counted from 1."""

    def __init__(self, cause: str, column: int, text: str) -> None:
        super().__init__(f"filter, column {column}: {cause}")
        self.cause, self.column, self.text = cause, column, text

    def __reduce__(self) -> tuple[type, tuple[str, int, str]]:
        return type(self), (self.cause, self.column, self.text)

    @property
    def pointer(self) -> str:
        """The filter, and a caret under the mistake."""
        return f"{self.text}\n{'^':>{self.column}}"
