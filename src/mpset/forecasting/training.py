"""`model.fit` with Adam and squared error, as one XLA-compiled loop that every refit reuses."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpset.arrays import Floats, Integers
from mpset.forecasting.keras_backend import keras

# isort: split
# Some versions of TensorFlow import Keras, so its backend must be chosen first.
import tensorflow as tf

# XLA compiles once for each shape, so cases are padded to a multiple of this.
_CAPACITY_STEP = 2048


class Trainer:
    def __init__(self, build: Callable[[], Any], batch_size: int):
        # In this scope Keras defers initialisation, so each weight still knows its initialiser.
        with keras.StatelessScope():
            self._model = model = build()
            self._initialisers = [(w._initializer, w.shape) for w in model.trainable_variables]
        self._batch_size = batch_size
        self._constants = [weight.value for weight in model.non_trainable_variables]
        self._adam = keras.optimizers.Adam().get_config()
        self._compiled_loop = tf.function(self._loop, jit_compile=True)
        self._compiled_outputs = tf.function(self._outputs)

    def initial_weights(self, generator: np.random.Generator) -> list[Any]:
        """Drawn afresh, as for a newly built model."""
        weights = []
        for initialiser, shape in self._initialisers:
            settings = initialiser.get_config() if hasattr(initialiser, "get_config") else {}
            if "seed" in settings:
                settings["seed"] = int(generator.integers(2**31))
                initialiser = initialiser.from_config(settings)
            weights.append(initialiser(shape).numpy())
        return weights

    def train(
        self, weights: list[Any], inputs: Floats, targets: Floats, orders: Integers
    ) -> list[Any]:
        """Train for one epoch for each row of `orders`, a permutation of the cases."""
        epochs, cases = orders.shape
        spare = -cases % _CAPACITY_STEP
        # -1 fills each epoch's last batch.
        batches = np.pad(orders, ((0, 0), (0, -cases % self._batch_size)), constant_values=-1)
        batches = batches.reshape(-1, self._batch_size)
        most_steps = epochs * -(-(cases + spare) // self._batch_size)
        return self._compiled_loop(
            weights,
            np.pad(inputs, ((0, spare), (0, 0))).astype(np.float32),
            np.pad(targets, (0, spare)).astype(np.float32),
            np.pad(batches, ((0, most_steps - len(batches)), (0, 0))).astype(np.int32),
            tf.constant(len(batches)),
        )

    def predict(self, weights: list[Any], inputs: Floats) -> Floats:
        return self._compiled_outputs(weights, inputs.astype(np.float32)).numpy().astype(float)

    def _outputs(self, weights: list[Any], inputs: Any) -> Any:
        return self._model.stateless_call(weights, self._constants, inputs)[0][:, 0]

    def _loop(self, weights: list[Any], inputs: Any, targets: Any, batches: Any, steps: Any) -> Any:
        def take_step(step: Any, weights: list[Any], moments: list[Any]) -> Any:
            present = tf.cast(batches[step] >= 0, tf.float32)
            cases = tf.maximum(batches[step], 0)
            with tf.GradientTape() as tape:
                tape.watch(weights)
                errors = self._outputs(weights, tf.gather(inputs, cases)) - tf.gather(
                    targets, cases
                )
                loss = tf.reduce_sum(present * errors**2) / tf.reduce_sum(present)
            updated = [
                self._adam_step(tf.cast(step + 1, tf.float32), *state)
                for state in zip(weights, tape.gradient(loss, weights), *moments, strict=True)
            ]
            weights, *moments = map(list, zip(*updated, strict=True))
            return step + 1, weights, moments

        zeros = [tf.zeros_like(weight) for weight in weights]
        # A while loop keeps the step count a run-time value, so no origin compiles again.
        start = (0, weights, [zeros, zeros])
        return tf.while_loop(lambda step, *_: step < steps, take_step, start)[1]

    def _adam_step(self, count: Any, weight: Any, gradient: Any, mean: Any, square: Any) -> Any:
        # Keras has no stateless optimiser step on TensorFlow; the settings are still its own.
        rate, beta_1, beta_2, epsilon = (
            self._adam[name] for name in ("learning_rate", "beta_1", "beta_2", "epsilon")
        )
        mean += (1 - beta_1) * (gradient - mean)
        square += (1 - beta_2) * (gradient**2 - square)
        size = rate * tf.sqrt(1 - beta_2**count) / (1 - beta_1**count)
        return weight - size * mean / (tf.sqrt(square) + epsilon), mean, square
