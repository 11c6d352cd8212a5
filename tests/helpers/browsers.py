"""Headless Chromium, which CI must have."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright


@contextmanager
def chromium(patience_ms):
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        if os.environ.get("CI") == "true":
            pytest.fail("CI must install Chromium")
        pytest.skip("install Chromium to test pages in a browser")
    expect.set_options(timeout=patience_ms)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)
