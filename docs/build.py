"""Build the site: python docs/build.py [FOLDER]. A warning, such as a broken link, fails the build."""

import argparse
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build/site")
    site = parser.parse_args().folder.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs", "--doctree-dir", scratch]
        failed = build_main([str(word) for word in [*options, ROOT, site]])
    if not failed:
        print(f"Open {(site / 'index.html').as_uri()}")
    sys.exit(failed)
