"""Which tests a run is asked for, and computing them."""

from collections.abc import Callable

import backtests
from backtests.engine import Data
from backtests.suite import Test
from tailwatch.schemas.base import View
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.policy import Policy

USUAL_DRAWS, SECONDS_A_DAY, SECONDS_A_DRAWN_DAY = 2000, 2e-6, 5e-8
COSTLY = {"esr": 4, "spectral_conditional": 2}


class Plan(View):
    """Without `tests`, the policy's suite. Only that, with no seed chosen, makes a verdict."""

    policy: Policy
    tests: list[ChosenTest] | None = None
    seed: int | None = None

    @property
    def makes_verdict(self) -> bool:
        return self.tests is None and self.seed is None

    def work(self, data: object) -> str:
        tests = self.tests or self.policy.suite
        return fingerprint(
            data, tests and [test.model_dump() for test in tests], self._sampling()
        )

    def _sampling(self) -> dict[str, int]:
        sampling = {
            "seed": self.seed,
            "draws": None if self.tests else self.policy.draws,
        }
        return {name: value for name, value in sampling.items() if value is not None}

    def _tests(self, series: Data) -> list[Test]:
        tests = [
            (test.method, test.params) for test in self.tests or self.policy.suite or ()
        ]
        if not tests and isinstance(series, backtests.Series):
            tests = backtests.standard_suite(series)
        return [
            (
                name,
                (self._sampling() if backtests.METHODS[name].simulates else {})
                | params,
            )
            for name, params in tests
        ]

    def cost(self, series: Data, days: int, members: int = 1) -> float:
        """Roughly the seconds of one core that it takes, if no null table is stored.

        It errs on the long side.
        """
        seconds = 0.0
        for name, params in self._tests(series):
            draws = (
                params.get("draws", USUAL_DRAWS)
                if backtests.METHODS[name].simulates
                else 0
            )
            seconds += (
                members
                * days
                * (SECONDS_A_DAY + draws * SECONDS_A_DRAWN_DAY * COSTLY.get(name, 1))
            )
        return seconds

    def results(
        self, series: Data, report: Callable[[float], None] = lambda share: None
    ) -> list[Document]:
        tests, results = self._tests(series), []
        for done, (method, params) in enumerate(tests):
            report(done / len(tests))
            results.append(backtests.run(series, method, **params).to_dict())
        if isinstance(series, backtests.Series):
            series.forget()  # the draws, which would last as long as the days
        return results
