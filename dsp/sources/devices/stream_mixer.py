"""Adding up the streams that one program plays at once, each of which is recorded separately."""

from dataclasses import dataclass

import numpy as np

STALLED_AFTER_S = 0.5  # without sound from one stream; the others then go on without it
# On resuming, a wait longer than this is the pause itself; a shorter one may be a late block.
SHORTEST_PAUSE_S = 0.1


@dataclass
class _MixerInput:
    """One stream's sound that waits for the other streams', and what is known of the stream."""

    pending: np.ndarray  # float32, of shape (frames, channels)
    arrival_time: float | None = None  # of its latest block; None if none is expected next
    is_paused: bool = False
    has_resumed: bool = False  # since its latest block
    has_ended: bool = False

    def is_flowing(self, now: float) -> bool:
        """Return whether the stream's next block is to be expected soon."""
        if self.arrival_time is None or self.has_ended:
            return False
        is_pausing = self.is_paused or self.has_resumed
        return now - self.arrival_time < (SHORTEST_PAUSE_S if is_pausing else STALLED_AFTER_S)


class StreamMixer:
    """Sums streams, known by number, in step with their arrival. One alone passes unchanged.

    Times are in seconds on one clock. Samples are float32, of shape (frames, channels).
    """

    def __init__(self, channels: int) -> None:
        self._nothing = np.zeros((0, channels), np.float32)
        self._inputs: dict[int, _MixerInput] = {}

    def set_paused(self, number: int, is_paused: bool) -> None:
        """Say whether a stream is paused. The first call for a stream adds it."""
        stream = self._inputs.setdefault(number, _MixerInput(self._nothing))
        stream.has_resumed |= stream.is_paused and not is_paused
        stream.is_paused = is_paused

    def add(self, number: int, samples: np.ndarray, now: float) -> tuple[np.ndarray, bool]:
        """Take a stream's block. Return the sum now complete, and whether a gap precedes it."""
        stream = self._inputs[number]
        if stream.is_paused and not samples.any():  # zeros that the server puts in
            stream.arrival_time = None
            return self._take_sum(now), False
        is_unbroken = stream.arrival_time is not None and not (
            stream.is_paused or stream.has_resumed
        )
        is_any_flowing = any(other.is_flowing(now) for other in self._inputs.values())
        stream.pending = np.concatenate([stream.pending, samples])
        stream.arrival_time, stream.has_resumed = now, False
        return self._take_sum(now), not (is_unbroken or is_any_flowing)

    def end(self, number: int, samples: np.ndarray, now: float) -> np.ndarray:
        """Take a stream's last samples, and return the sum that is now complete."""
        stream = self._inputs[number]
        stream.has_ended = True
        if stream.arrival_time is not None:
            stream.pending = np.concatenate([stream.pending, samples])
        return self._take_sum(now)

    def _take_sum(self, now: float) -> np.ndarray:
        """Remove and sum as many frames as every flowing stream has."""
        streams = self._inputs.values()
        longest = max(len(stream.pending) for stream in streams)
        frames = min((len(s.pending) for s in streams if s.is_flowing(now)), default=longest)
        total = np.zeros((frames, self._nothing.shape[1]), np.float32)
        for number, stream in list(self._inputs.items()):
            part, stream.pending = stream.pending[:frames], stream.pending[frames:]
            total[: len(part)] += part
            if stream.has_ended and not len(stream.pending):
                del self._inputs[number]
        return total
