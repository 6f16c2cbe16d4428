"""Paths in fftop's config folder, which is a temporary one in each test."""

from dsp.storage.config import config_folder


def config_file(name):
    config_folder().mkdir(parents=True, exist_ok=True)
    return config_folder() / name


def preset_file(name):
    config_file("presets").mkdir(exist_ok=True)
    return config_file("presets") / f"{name}.toml"
