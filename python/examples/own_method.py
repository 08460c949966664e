"""A method of your own, ranked beside the built-in ones under the same faults and the same stopping rule."""

import numpy as np
from numpy.typing import NDArray

import starling

Array = NDArray[np.float64]


class Momentum:
    """Averaging by diffusion, with a share of the last move added to each."""

    def __init__(self, local: starling.Local) -> None:
        self.x, self.weights, self.move = local.start, local.weights, np.zeros_like(local.start)

    def send(self) -> Array:
        return self.x

    def update(self, received: Array, heard: NDArray[np.bool_]) -> None:
        self.move = 0.6 * self.move + self.weights[heard] @ (received[heard] - self.x)
        self.x = self.x + self.move

    def estimate(self) -> Array:
        return self.x


comparison = starling.compare("ring", methods=[Momentum], algorithms=["admm-edge", "heavy-ball", "consensus"],
                              network={"loss": 0.05})
for row in comparison.summary:
    print(f"{row.rank}. {row.label:12}{row.rounds.mean:5.0f} rounds, {row.status}")
