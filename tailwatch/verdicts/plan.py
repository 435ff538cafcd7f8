"""Which tests a run is asked for, and computing them."""

from collections.abc import Callable

import backtests
from backtests.engine import Data
from backtests.suite import Test
from tailwatch.schemas.base import View
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.policy import Policy

# For the estimate of a run's cost.
USUAL_DRAWS = 2000
SECONDS_A_DAY = 2e-6
SECONDS_A_DRAWN_DAY = 5e-8
COSTLY = {"esr": 4, "spectral_conditional": 2}  # how many times more their draws cost


class Plan(View):
    """The tests of a run: the chosen ones, or else the policy's suite."""

    policy: Policy
    tests: list[ChosenTest] | None = None
    seed: int | None = None

    @property
    def makes_verdict(self) -> bool:
        """Return whether this is the policy's suite, with no seed chosen."""
        return self.tests is None and self.seed is None

    def work(self, data: object) -> str:
        """Return the key under which this plan's results on some days are stored.

        `data` identifies the days, as their hash does. Runs with one key share their
        results.
        """
        tests = self.tests or self.policy.suite
        named_tests = None
        if tests:
            named_tests = [test.model_dump() for test in tests]
        return fingerprint(data, named_tests, self._sampling())

    def cost(self, series: Data, days: int, members: int = 1) -> float:
        """Return roughly the seconds of one core that the tests take.

        It assumes that no null table is stored, so it errs on the long side.
        `members` is the number of portfolios in a joint run.
        """
        seconds = 0.0
        for name, params in self._tests(series):
            draws = 0
            if backtests.METHODS[name].simulates:
                draws = params.get("draws", USUAL_DRAWS)
            drawing = draws * SECONDS_A_DRAWN_DAY * COSTLY.get(name, 1)
            seconds += members * days * (SECONDS_A_DAY + drawing)
        return seconds

    def results(
        self, series: Data, report: Callable[[float], None] = lambda share: None
    ) -> list[Document]:
        """Run each test and return its result. `report` is told the share done."""
        tests = self._tests(series)
        results = []
        for done, (method, params) in enumerate(tests):
            report(done / len(tests))
            results.append(backtests.run(series, method, **params).to_dict())
        if isinstance(series, backtests.Series):
            # Its remembered draws would otherwise last as long as the days do.
            series.forget()
        return results

    def _sampling(self) -> dict[str, int]:
        """Return the seed and the number of draws, where the plan sets them."""
        sampling = {}
        if self.seed is not None:
            sampling["seed"] = self.seed
        if not self.tests and self.policy.draws is not None:
            sampling["draws"] = self.policy.draws
        return sampling

    def _tests(self, series: Data) -> list[Test]:
        """Return each test's method and parameters, with the plan's seed and draws."""
        chosen = self.tests or self.policy.suite or []
        tests = [(test.method, test.params) for test in chosen]
        if not tests and isinstance(series, backtests.Series):
            tests = backtests.standard_suite(series)

        completed = []
        for name, params in tests:
            if backtests.METHODS[name].simulates:
                params = self._sampling() | params
            completed.append((name, params))
        return completed
