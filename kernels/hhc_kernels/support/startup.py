"""Starts Warp without its banner or its warning that a machine has no CUDA driver."""

import os
import tempfile

import warp as wp

STDERR = 2
NO_DRIVER = b"Could not find or load the NVIDIA CUDA driver"


def start_quietly() -> None:
    """The warning comes from native code, so only the file descriptor can hold it back."""
    wp.config.log_level = max(wp.config.log_level, wp.LOG_WARNING)
    try:
        terminal = os.dup(STDERR)
    except OSError:
        wp.init()
        return
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), STDERR)
        try:
            wp.init()
        finally:
            os.dup2(terminal, STDERR)
            os.close(terminal)
            held.seek(0)
            os.write(STDERR, b"".join(line for line in held if NO_DRIVER not in line))
