"""How a file might be read: the choices that it supports, and the open questions.

`tailwatch.proposing` works them out. This module only holds and words them.
"""

from collections.abc import Iterable, Sequence
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from tailwatch.remedies import Step, Voice


class Setting(BaseModel):
    """One option to send with a file."""

    model_config = ConfigDict(frozen=True)

    option: str = Field(examples=["column"])
    value: str = Field(examples=["Result=pnl"])

    @property
    def header(self) -> str | None:
        """Return the column that the setting names, if it names one."""
        if self.option != "column":
            return None
        return self.value.rpartition("=")[0]

    @property
    def subject(self) -> tuple[str, str]:
        """Return what is set. Of two settings with one subject, the later holds."""
        return self.option, (self.header or "").casefold()


class Choice(BaseModel):
    """A setting that the file itself supports."""

    setting: Setting
    reason: str = Field(examples=["The column 'breach' flags its losses above VaR."])


class Topic(StrEnum):
    """What a question is about."""

    DATE = "date"
    PNL = "pnl"
    LEVEL = "level"
    MODEL = "model"
    OPTION = "option"  # any other reading option, such as the order of dates


class Answer(BaseModel):
    """One way to answer a question."""

    label: str = Field(examples=["99%"])
    meaning: str = Field("", description="What would follow from it")
    settings: list[Setting] = Field(description="Send these after the choices")


class Question(BaseModel):
    """A point that nothing in the file settles."""

    topic: Topic
    text: str
    answers: list[Answer]
    required: bool = Field(
        True, description="False if there can be a verdict without an answer"
    )


class Proposal(BaseModel):
    """A complete way to read a file, which has been tried on it.

    Send the settings of all the choices, and those of one answer to each question.
    """

    choices: list[Choice] = []
    questions: list[Question] = []

    @property
    def is_settled(self) -> bool:
        """Return whether the choices alone are enough for a verdict."""
        return not any(question.required for question in self.questions)

    def settings(self, answers: Iterable[Answer] = ()) -> list[Setting]:
        """Return all that is to be sent with the file, given these answers."""
        settings = [choice.setting for choice in self.choices]
        for answer in answers:
            settings += answer.settings
        return list({setting.subject: setting for setting in settings}.values())

    def remedy(self, voice: Voice) -> str:
        """Return one sentence that says what to do with the proposal."""
        if voice is Voice.FORM:
            return "See the proposal below."
        if not self.is_settled:
            return "Answer what is asked below, and send that with the file."
        options = in_words(self.settings(), voice)
        return f"Check this proposal, and send it with the file: {options}."

    def explanation(self, voice: Voice) -> str:
        """Return the reasons and the questions, in lines for a terminal or a log.

        Where there is one question, each answer is given whole, ready to paste.
        """
        lines = [
            f"  {in_words([choice.setting], voice)}: {choice.reason}"
            for choice in self.choices
        ]
        if lines:
            lines.insert(0, "The file supports these choices:")
        for question in self.questions:
            lines.append(question.text)
            for answer in question.answers:
                settings = answer.settings
                if len(self.questions) == 1:
                    settings = self.settings([answer])
                lines.append(f"  {answer.label}. {answer.meaning}".rstrip())
                lines.append(f"    {in_words(settings, voice)}")
        if self.choices and len(self.questions) > 1:
            lines.append(f"Put this first: {in_words(self.settings(), voice)}")
        return "\n".join(lines)

    def reword(self, text: str, voice: Voice) -> str:
        """Return a text that holds this proposal in any voice, with it in `voice`."""
        for old_voice in (Voice.API, Voice.COMMAND, Voice.PYTHON):
            text = text.replace(self.remedy(old_voice), self.remedy(voice))
            if voice is Voice.FORM:
                text = text.replace("\n" + self.explanation(old_voice), "")
            else:
                text = text.replace(
                    self.explanation(old_voice), self.explanation(voice)
                )
        return text


def in_words(settings: Sequence[Setting], voice: Voice) -> str:
    """Return settings as a query string, as flags or as keywords."""
    by_option: dict[str, list[str]] = {}
    for setting in settings:
        by_option.setdefault(setting.option, []).append(setting.value)
    parts = [
        Step(option=option, values=values).worded(voice)
        for option, values in by_option.items()
    ]
    if voice is Voice.API:
        return "?" + "&".join(part.removeprefix("?") for part in parts)
    if voice is Voice.PYTHON:
        return ", ".join(parts)
    return " ".join(parts)


def column_setting(header: str, field: str, portfolio: str | None = None) -> Setting:
    """Return the setting that says what one column holds."""
    if portfolio:
        field = f"{portfolio}:{field}"
    return Setting(option="column", value=f"{header}={field}")
