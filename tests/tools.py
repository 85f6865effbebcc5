"""Tests that need a program which pip does not install."""

import os

import pytest


def lacking(tool):
    """Skips the test. `.ci/run` installs every tool, so there it fails."""
    verdict = pytest.fail if os.environ.get("BIFKIT_SKIP_NOTHING") else pytest.skip
    verdict(f"This test needs {tool}.")
