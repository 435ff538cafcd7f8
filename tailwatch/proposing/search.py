"""Alternates between weighing a file's evidence and trying the result."""

from collections.abc import Sequence
from typing import NamedTuple

from tailwatch.problems import Fault, Problem, shown
from tailwatch.proposals import Answer, Choice, Proposal, Question, Setting, Topic
from tailwatch.proposing.candidates import Evidence
from tailwatch.proposing.draft import Draft
from tailwatch.proposing.figures import weigh_figures
from tailwatch.proposing.layout import weigh_layout
from tailwatch.proposing.trials import REGISTER, Sending, Trial, try_reading
from tailwatch.reading.exhibits import Exhibit
from tailwatch.schemas.layouts import CONVENTIONS, MOST_WISHES
from tailwatch.schemas.submissions import Options

# Each round may read the whole file.
_MOST_ROUNDS = 8
# Options for which a fault lists all the possible values.
_ASKED_OPTIONS = {
    "date_order": "In which order are the parts of the dates?",
    "decimal": "Which is the decimal mark?",
    "lone_forecast": "Which days is the one VaR for?",
}


class Outcome(NamedTuple):
    """The end of a search: a proposal that works, or what stands in the way of one."""

    proposal: Proposal | None = None
    # The refusal that the likeliest reading met, and the settings of that reading.
    obstacle: Problem | None = None
    tried: Sequence[Setting] = ()
    # The columns were weighed, and none of them could be a forecast.
    lacks_forecast: bool = False


def propose(sending: Sending, first: Trial) -> Outcome:
    """Return a way to read the file, given what came of reading it as it was sent.

    The file is read again only if there is something to propose.
    """
    search = _Search(sending)
    trial = first
    proposal = Proposal()
    for _ in range(_MOST_ROUNDS):
        search.weigh(trial)
        if search.draft.proposal() == proposal:
            search.heed(trial)
        if search.draft.proposal() == proposal:
            break
        proposal = search.draft.proposal()
        trial = try_reading(sending, _with_first_answers(proposal))

    tried = _with_first_answers(proposal)
    if not tried or len(tried) + len(sending.options.column) > MOST_WISHES:
        return Outcome(lacks_forecast=search.lacks_forecast)
    if trial.refusal:
        return Outcome(None, trial.refusal, tried, search.lacks_forecast)
    for question in proposal.questions:
        question.answers = search.working_answers(proposal, question)
    new = list(filter(sending.is_unregistered, trial.portfolios))
    if new and first.refusal and any(map(_names_portfolios, tried)):
        reason = f"The bank has no portfolio {shown(new[0])!r} yet."
        proposal.choices.append(Choice(setting=REGISTER, reason=reason))
    return Outcome(proposal)


def _with_first_answers(proposal: Proposal) -> list[Setting]:
    return proposal.settings(question.answers[0] for question in proposal.questions)


def _names_portfolios(setting: Setting) -> bool:
    _, _, field = setting.value.rpartition("=")
    return field == "portfolio" or ":" in field


class _Search:
    """One file's draft, and what has been weighed for it so far."""

    def __init__(self, sending: Sending) -> None:
        self.draft = Draft()
        self._sending = sending
        self._weighed: set[tuple[str, ...]] = set()  # tables, by their columns' names
        self._is_small = True
        self._has_forecast = False

    @property
    def lacks_forecast(self) -> bool:
        """Return whether tables were weighed, and none of them has a forecast."""
        return bool(self._weighed) and not self._has_forecast

    def weigh(self, trial: Trial) -> None:
        """Add to the draft what the tables of a trial show, if that is new."""
        for make_exhibit in trial.exhibits:
            self._weigh_table(make_exhibit())

    def _weigh_table(self, exhibit: Exhibit) -> None:
        names = tuple(column.name for column in exhibit.columns)
        self._is_small = self._is_small and exhibit.is_whole
        if names in self._weighed:
            return
        # A new layout changes what the columns are, so their figures must wait.
        if not weigh_layout(exhibit, self._sending.may_lack_dates, self.draft):
            self._weighed.add(names)
            evidence = Evidence.of(exhibit, self._declared())
            self._has_forecast |= weigh_figures(evidence, self.draft)

    def _declared(self) -> Options:
        """Return the options, with the portfolio's sign if it has declared losses."""
        options = self._sending.options
        if options.pnl_sign or not options.portfolio:
            return options
        if self._sending.portfolio_of(options.portfolio).pnl_sign != "loss":
            return options
        return options.model_copy(update={"pnl_sign": "loss"})

    def heed(self, trial: Trial) -> None:
        """Add to the draft the options that a trial's faults name."""
        if trial.refusal is None:
            return
        for fault in trial.refusal.errors:
            self._heed_fault(fault)

    def _heed_fault(self, fault: Fault) -> None:
        if fault.step is None:
            return
        option = fault.step.option
        drafted = _with_first_answers(self.draft.proposal())
        if any(setting.option == option for setting in drafted):
            return  # it has been tried, and must not swing back
        settings = [Setting(option=option, value=value) for value in fault.step.values]
        if option in CONVENTIONS:
            self.draft.choose(settings[0], fault.message)
        elif option in _ASKED_OPTIONS:
            answers = [Answer(label=each.value, settings=[each]) for each in settings]
            text = f"{fault.message} {_ASKED_OPTIONS[option]}"
            question = Question(topic=Topic.OPTION, text=text, answers=answers)
            self.draft.ask(self._best_first(question))

    def _best_first(self, question: Question) -> Question:
        """Put first the answer that meets the fewest faults, since it is tried on."""
        drafted = _with_first_answers(self.draft.proposal())

        def faults_met(answer: Answer) -> int:
            refusal = try_reading(self._sending, drafted + answer.settings).refusal
            if refusal is None:
                return 0
            return sum(fault.step is None for fault in refusal.errors)

        if self._is_small:
            question.answers.sort(key=faults_met)
        return question

    def working_answers(self, proposal: Proposal, question: Question) -> list[Answer]:
        """Return the answers under which the file is taken.

        The first has been tried. In a large file it stands for the others, which
        differ from it only in a level, a sign or a column.
        """
        if not self._is_small:
            return question.answers
        first, *others = question.answers
        working = [first]
        for answer in others:
            answers = [
                answer if each is question else each.answers[0]
                for each in proposal.questions
            ]
            if not try_reading(self._sending, proposal.settings(answers)).refusal:
                working.append(answer)
        return working
