"""R's default random number generator."""

import numpy as np

from ..support.arrays import Indices

SAMPLE_KINDS = ("Rejection", "Rounding")


class RGenerator:
    """The stream that R gives after `set.seed(seed)`."""

    def __init__(self, seed: int) -> None:
        words = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        self._twister = np.random.MT19937(0)
        state = {"key": np.array(words[51:], dtype=np.uint32), "pos": 624}
        self._twister.state = {"bit_generator": "MT19937", "state": state}  # type: ignore[typeddict-item]
        self.draws = 0

    def _word(self) -> int:
        self.draws += 1
        return int(self._twister.random_raw())

    def uniform(self) -> float:
        return self._word() / 2**32

    def skip(self, draws: int) -> None:
        for _ in range(draws):
            self._word()

    def shuffle(self, n: int, sample_kind: str) -> Indices:
        """R's `sample(n) - 1`."""
        pool, order = list(range(n)), []
        while pool:
            size = len(pool)
            position = int(size * self.uniform()) if sample_kind == "Rounding" else self._below(size)
            order.append(pool[position])
            pool[position] = pool[-1]
            pool.pop()
        return np.array(order, dtype=np.intp)

    def _below(self, limit: int) -> int:
        bits = (limit - 1).bit_length()
        while True:
            value = 0
            for _ in range(bits // 16 + 1):
                value = value << 16 | self._word() >> 16
            value %= 2**bits
            if value < limit:
                return value
