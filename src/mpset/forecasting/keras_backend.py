"""Keras on TensorFlow, which the training loop is written for, whatever the user's default."""

import logging
import os

from mpset.errors import InputError

__all__ = ["keras"]

if (_chosen := os.environ.get("KERAS_BACKEND")) and _chosen != "tensorflow":
    logging.getLogger(__name__).warning(
        "KERAS_BACKEND is %s, but the built-in networks run on tensorflow", _chosen
    )
# Keras reads this once, at import, and prefers it to its own settings file.
os.environ["KERAS_BACKEND"] = "tensorflow"

import keras

if keras.backend.backend() != "tensorflow":
    raise InputError("Keras was imported with another backend; set KERAS_BACKEND=tensorflow")
