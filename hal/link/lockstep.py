"""Lock-step: the plant's time passes only when the host says, so both run as fast as they can."""

from hal.bus import Clock
from hal.link.client import Client
from hal.link.messages import ENOSYS, MAX_ADVANCE_S, SECONDS, Code, Operation, Results


def advance(duration_s: float) -> Operation:
    return Operation(Code.ADVANCE, SECONDS.pack(duration_s))


class Lockstep:
    """The host's `Clock`. A sleep costs nothing: it goes along with the next batch."""

    def __init__(self, client: Client, wall: Clock) -> None:
        self._client, self._wall, self._session = client, wall, -1
        self._now_s = self._owed_s = self._offset_s = 0.0
        self.in_step = True
        """False once the plant has come back in real time. This clock then follows the wall's."""

    def now_s(self) -> float:
        return self._now_s + self._owed_s if self.in_step else self._wall.now_s() + self._offset_s

    def sleep(self, duration_s: float) -> None:
        self._owed_s += max(duration_s, 0.0)
        if not (self._client.connected and self.in_step):
            self._wall.sleep(duration_s)  # There is nobody to keep step with.

    def run(self, operations: list[Operation]) -> Results:
        """As `Client.run`. A last operation of no time asks how long the others took."""
        if not self.in_step:
            return self._client.run(operations)
        step_s = min(self._owed_s, MAX_ADVANCE_S)
        self._now_s, self._owed_s = self.now_s(), 0.0
        answers, errno = self._client.run([advance(step_s), *operations, advance(0.0)])
        if not answers and errno == ENOSYS:
            self.in_step, self._offset_s = False, self._now_s - self._wall.now_s()
            return self._client.run(operations)
        if not answers:
            return Results([], errno)
        (plant_s,) = SECONDS.unpack(answers[0 if errno else -1])
        if self._session != self._client.sessions:  # The plant's time has an origin of its own.
            self._session, self._offset_s = self._client.sessions, self._now_s - plant_s
        self._now_s = max(self._now_s, plant_s + self._offset_s)
        return Results(answers[1 : 1 + len(operations)], errno)
