"""Paths in fftop's config folder, which is a temporary one in each test."""

from dsp.storage.config import config_folder


def config_file(name):
    config_folder().mkdir(parents=True, exist_ok=True)
    return config_folder() / name
