"""Which tests a run is asked for, and computing them."""

from collections.abc import Callable

import backtests
from backtests.engine import Data
from tailwatch.schemas.base import View
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.policy import Policy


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
        return fingerprint(data, tests and [test.model_dump() for test in tests], self._sampling())

    def _sampling(self) -> dict[str, int]:
        sampling = {"seed": self.seed, "draws": None if self.tests else self.policy.draws}
        return {name: value for name, value in sampling.items() if value is not None}

    def results(self, series: Data, report: Callable[[float], None] = lambda share: None) -> list[Document]:
        tests = [(test.method, test.params) for test in self.tests or self.policy.suite or ()]
        if not tests and isinstance(series, backtests.Series):
            tests = backtests.standard_suite(series)
        results = []
        for done, (method, params) in enumerate(tests):
            report(done / len(tests))
            sampling = self._sampling() if backtests.METHODS[method].simulates else {}
            results.append(backtests.run(series, method, **(sampling | params)).to_dict())
        return results
