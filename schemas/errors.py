"""The one exception for bad input: where it is, what is wrong and what to do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault in the user's input. `cause` and `remedy` are whole sentences."""

    file: str
    place: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        what = f"{self.cause} {self.remedy}".strip()
        return f"{where}: {what}" if where else what


class InputError(ValueError):
    """The model file, a data file or an argument is wrong. Trying again cannot help."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def refusal(file: str, place: str, cause: str, remedy: str) -> InputError:
    """An error with a single problem, ready to raise."""
    return InputError(Problem(file, place, cause, remedy))


class Problems:
    """Collects faults, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, file: str, place: str, cause: str, remedy: str) -> None:
        self.found.append(Problem(file, place, cause, remedy))

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keep the problems of an InputError raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.problems)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))
