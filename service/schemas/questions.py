"""What is open about a purchase file, as data for a page, a command or a program to put."""

from service.schemas.common import AnswerModel


class Choice(AnswerModel):
    """One way to read the file."""

    label: str
    """The answer, for people."""
    options: dict[str, str | list[str]]
    """The form fields to add to the next try. A list is a field to repeat. Each takes the place of
    a field of that name, and includes what that held."""
    sales: float | None
    """The sales that it gives, where that can be known. While other questions are open, they are
    taken at their first choice."""


class Question(AnswerModel):
    """Something that the file does not settle."""

    text: str
    """The question, for people."""
    choices: list[Choice]
    """The ways that suit the file."""
