"""The test's own config folder."""

from dsp.storage.config import config_folder


def config_file(name):
    config_folder().mkdir(parents=True, exist_ok=True)
    return config_folder() / name
