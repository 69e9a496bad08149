"""What the caller asks of one solve, and the means of stopping it."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field

from rrcone.base.tolerances import ACCURACY

# An integer search ends after this many nodes, so that its answer does not depend on the clock.
NODES = 2000


@dataclass(eq=False)
class Control:
    """The limits of one solve. Its clock starts when it is made."""

    time_limit: float | None = None
    threads: int | None = None
    accuracy: float = 10 * ACCURACY
    stop: Callable[[], bool] | None = None
    started: float = field(default_factory=time.perf_counter)
    error: BaseException | None = None
    stopped: bool = False

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        return math.inf if self.time_limit is None else max(self.time_limit - self.elapsed(), 0.0)

    def should_stop(self) -> bool:
        """Poll the clock and the caller. Once true, it stays true."""
        if not self.stopped and (self.remaining() == 0 or (self.stop and self.stop())):
            self.stopped = True
        return self.stopped

    def callback(self) -> Callable[[object], bool]:
        """Return `should_stop` for native code, which would swallow an exception.

        The exception is kept in ``error`` instead. Python delivers a pending Ctrl-C on entering a
        function, ahead of any ``try`` in it, so this is a generator that resumes inside one.
        """
        polls = self._polls()
        next(polls)
        return polls.send

    def _polls(self) -> Generator[bool, object, None]:
        while True:
            try:
                yield self.stopped
                while True:
                    yield self.should_stop()
            except GeneratorExit:
                return
            except BaseException as error:
                self.error, self.stopped = error, True
