"""What tests in several folders share."""

import os
import subprocess
import sys
from pathlib import Path

import orderlearn as ol

PACKAGE = Path(ol.__file__).parent


def python(code, folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(folder)} | environment
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done
