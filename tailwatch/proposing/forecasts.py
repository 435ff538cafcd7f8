"""Turns the evidence on a table's VaR and ES into choices and questions."""

from collections.abc import Sequence

from backtests.series import percent
from tailwatch.days.fields import risk_field
from tailwatch.proposals import Answer, Question, Setting, Topic, column_setting
from tailwatch.proposing import meanings
from tailwatch.proposing.candidates import Candidate, Evidence
from tailwatch.proposing.confidence import (
    LevelShown,
    level_beside,
    level_in_name,
)
from tailwatch.proposing.draft import Draft
from tailwatch.proposing.hints import USUAL_LEVELS, Sign
from tailwatch.proposing.risks import (
    covers,
    is_flagged,
    measure_of,
    models_of,
    on_side_of_gains,
)
from tailwatch.proposing.timing import weigh_timing
from tailwatch.reading.grid import listed
from tailwatch.reading.names import LONGEST_NAME, meaning_of

_MOST_MODELS_ASKED = 6


class Forecasts:
    """Weighs a table's VaR and ES columns, given its P&L and what is known of its sign.

    `desks` gives the portfolio of each column, in a table that has a P&L for each.
    """

    def __init__(
        self,
        evidence: Evidence,
        risks: Sequence[Candidate],
        pnls: Sequence[Candidate],
        sign: Sign | None,
        desks: dict[Candidate, str],
    ) -> None:
        self._evidence = evidence
        self._risks = list(risks)
        self._pnls = pnls
        self._sign = sign
        self._owners = dict(desks)
        self._levels: dict[Candidate, LevelShown] = {}

    def weigh(self, draft: Draft, tail_of: Sign) -> None:
        """Add the choices and questions. `tail_of` says which tail holds the losses."""
        for risk in on_side_of_gains(self._risks, tail_of):
            self._leave_out(
                risk, "It is the forecast's tail on the side of gains.", draft
            )
        self._leave_out_repeats(draft)
        self._find_levels()
        self._leave_out_stray_es(draft)
        models = {}
        if not self._owners:
            models = models_of({risk: self._level(risk) for risk in self._risks})
        if models and self._evidence.has_portfolios:
            self._ask_for_model(models, draft)
            return
        self._owners |= models
        for risk, shown in self._levels.items():
            if risk in self._risks:
                self._choose(risk, shown, draft, is_model=risk in models)
        self._ask_for_level(draft)
        for var in self._vars[:1]:
            pnl = self._pnl_of(var)
            if pnl:
                weigh_timing(self._evidence, pnl, self._sign, self._vars, draft)

    @property
    def _vars(self) -> list[Candidate]:
        return [risk for risk in self._risks if measure_of(risk) == "var"]

    def _level(self, risk: Candidate) -> float | None:
        if risk in self._levels:
            return self._levels[risk].level
        return None

    def _pnl_of(self, risk: Candidate) -> Candidate | None:
        for pnl in self._pnls:
            if pnl not in self._owners or self._owners[pnl] == self._owners.get(risk):
                return pnl
        return None

    def _leave_out(self, risk: Candidate, reason: str, draft: Draft) -> None:
        self._risks.remove(risk)
        draft.name(risk.column, "ignore", reason)

    def _leave_out_repeats(self, draft: Draft) -> None:
        """Leave out each unread column that only repeats another of its measure."""
        kept = [risk for risk in self._risks if risk.is_settled]
        open_ones = [risk for risk in self._risks if not risk.is_settled]
        for risk in sorted(open_ones, key=lambda each: not each.hints.level.value):
            twins = [
                other
                for other in kept
                if measure_of(other) == measure_of(risk)
                and self._owners.get(other) == self._owners.get(risk)
                and other.repeats(risk)
            ]
            if twins:
                self._leave_out(risk, f"It repeats {twins[0]}.", draft)
            else:
                kept.append(risk)

    def _find_levels(self) -> None:
        """Note the level of each column for which something gives one."""
        for risk in self._risks:
            shown = level_in_name(risk, self._risks)
            if shown and not self._may_be_gains(risk):
                self._levels[risk] = shown
        named = {self._level(var) for var in self._vars} - {None}
        for var in self._vars:
            if var in self._levels or not self._is_surely_var(var):
                continue
            shown = level_beside(var, self._pnl_of(var), self._sign, self._evidence)
            # A level in a title may well be that of the column which names it too.
            if shown and shown.level not in named:
                self._levels[var] = shown
        given = [self._levels.get(var) for var in self._vars]
        is_shared = not named and len(set(given)) == 1
        for risk in self._risks:
            if is_shared and given[0]:
                self._levels.setdefault(risk, given[0])

    def _is_surely_var(self, risk: Candidate) -> bool:
        if is_flagged(risk, self._pnls, self._evidence):
            return True
        return risk.hints.measure is not None and not self._may_be_gains(risk)

    def _may_be_gains(self, risk: Candidate) -> bool:
        """Return whether a quantile lies in the tail that would hold the gains."""
        meaning = meaning_of(risk.column.header[:LONGEST_NAME])
        if risk.is_settled or not (meaning and meaning.quantile):
            return False
        if is_flagged(risk, self._pnls, self._evidence):
            return False
        return self._sign is not None and meaning.lower_tail == (
            self._sign is Sign.LOSS
        )

    def _leave_out_stray_es(self, draft: Draft) -> None:
        """Drop each ES that fits no VaR, and those that nothing tells apart."""
        for es in [risk for risk in self._risks if measure_of(risk) == "es"]:
            level = self._level(es)
            peers = [var for var in self._vars if level in (None, self._level(var))]
            if not es.is_settled and peers and not any(covers(es, v) for v in peers):
                self._risks.remove(es)
        if self._owners:
            return
        models = models_of({risk: self._level(risk) for risk in self._risks})
        claimed = set()
        for es in [risk for risk in self._risks if measure_of(risk) == "es"]:
            peers = [var for var in self._vars if models.get(var) == models.get(es)]
            claim = (models.get(es), self._level(es))
            if claim in claimed or (models and not peers):
                self._leave_out(es, "Nothing says which VaR it belongs to.", draft)
            elif self._level(es) is None and not all(
                covers(es, var) for var in peers if var not in self._levels
            ):
                self._risks.remove(es)
            claimed.add(claim)

    def _setting(self, risk: Candidate, level: float) -> Setting:
        """Return the setting of one column. It has its own sign if the signs differ."""
        field = risk_field(measure_of(risk), level)
        if risk.is_negative and self._has_mixed_signs():
            field = f"-{field}"
        owner = self._owners.get(risk) or risk.column.owner
        return column_setting(risk.column.name, field, owner)

    def _has_mixed_signs(self) -> bool:
        signs = {risk.is_negative for risk in self._risks if not risk.is_short}
        return len(signs) == 2

    def _choose(
        self, risk: Candidate, shown: LevelShown, draft: Draft, *, is_model: bool
    ) -> None:
        setting = self._setting(risk, shown.level)
        if risk.is_settled and setting.value.endswith(f"={risk.column.read_as}"):
            return
        reasons = []
        if not risk.is_settled:
            if risk.hints.measure is None:
                reasons.append("It has the size of a VaR, and keeps to one sign.")
            reasons.append(shown.reason)
        if is_model:
            reasons.append("It is one of several models, each read as a portfolio.")
        if risk.is_negative and self._has_mixed_signs():
            reasons.append("It is negative, unlike other forecasts beside it.")
        draft.choose(setting, " ".join(reasons) or "Its name says whose it is.")

    def _ask_for_level(self, draft: Draft) -> None:
        """Ask one question for all the columns whose level nothing gives."""
        unknown = [risk for risk in self._risks if risk not in self._levels]
        if not unknown:
            return
        unknown_vars = [var for var in self._vars if var in unknown]
        pairs = [(self._pnl_of(var), var) for var in unknown_vars]
        counted = [(pnl, var) for pnl, var in pairs if pnl]
        answers = [
            Answer(
                label=percent(level),
                meaning=meanings.of_level(level, counted, self._sign),
                settings=[self._setting(risk, level) for risk in unknown],
            )
            for level in self._possible_levels(unknown)
        ]
        names = listed(risk.column for risk in unknown)
        text = f"What is the confidence level of {names}?"
        is_doubtful = not all(map(self._is_surely_var, unknown))
        if is_doubtful:
            text = f"What is the confidence level of {names}, if that is a VaR?"
        has_other_var = len(unknown_vars) < len(self._vars)
        if not unknown_vars:
            for answer in answers:
                answer.meaning = ""
        if is_doubtful or has_other_var or not answers:
            ignored = [column_setting(risk.column.name, "ignore") for risk in unknown]
            answers.append(Answer(label="Leave it out", settings=ignored))
        is_troubled = any(
            risk.column in self._evidence.exhibit.troubled for risk in unknown
        )
        required = is_troubled or not has_other_var
        draft.ask(
            Question(topic=Topic.LEVEL, text=text, answers=answers, required=required)
        )

    def _possible_levels(self, unknown: Sequence[Candidate]) -> list[float]:
        """Return the usual levels that the columns of known level leave possible."""
        pairs = [
            (risk, other)
            for risk in unknown
            for other in self._risks
            if other in self._levels
            and self._owners.get(risk) == self._owners.get(other)
        ]
        return [
            level
            for level in USUAL_LEVELS
            if all(self._fits(risk, level, other) for risk, other in pairs)
        ]

    def _fits(self, risk: Candidate, level: float, other: Candidate) -> bool:
        """Return whether a column could have this level, beside one of known level."""
        other_level = self._levels[other].level
        if measure_of(risk) == measure_of(other):
            if level > other_level:
                return covers(risk, other)
            return level < other_level and covers(other, risk)
        if level != other_level:
            return True
        if measure_of(risk) == "es":
            return covers(risk, other)
        return covers(other, risk)

    def _ask_for_model(self, models: dict[Candidate, str], draft: Draft) -> None:
        """Ask which model to read, where the rows already name their portfolios."""
        answers = []
        for model in list(dict.fromkeys(models.values()))[:_MOST_MODELS_ASKED]:
            own = [risk for risk in models if models[risk] == model]
            ignored = [
                column_setting(risk.column.name, "ignore")
                for risk in models
                if risk not in own
            ]
            labels = {USUAL_LEVELS[0]: model}
            if not all(map(self._level, own)):
                labels = {each: f"{model} at {percent(each)}" for each in USUAL_LEVELS}
            for level, label in labels.items():
                named = [
                    self._setting(risk, self._level(risk) or level) for risk in own
                ]
                meaning = f"Only {listed(risk.column for risk in own)} is read."
                answers.append(
                    Answer(label=label, meaning=meaning, settings=named + ignored)
                )
        text = "Each portfolio has several models. Which one is to be tested?"
        draft.ask(Question(topic=Topic.MODEL, text=text, answers=answers))
