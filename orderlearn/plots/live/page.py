"""A script of ours with its payload, as a notebook's output or as one HTML file."""

import json
import re
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import Any

# The script takes over the first host with its key that is still free, so a picture may be shown twice.
# Its shadow root keeps styles apart, and hides the host's children: what shows where scripts cannot run.
EMBEDDED = """<div class="orderlearn-{key} tex2jax_ignore mathjax_ignore">{still}</div><script>(() => {{
"use strict";
{script}
const hosts = [...document.querySelectorAll(".orderlearn-{key}")];
for (const host of hosts.filter((each) => !each.shadowRoot)) {{
  // The notebook would take what is typed here as commands. Shortcuts such as Ctrl+S still reach it.
  const ours = (event) => {{
    const editing = event.composedPath()[0].matches?.("input") && /^([acvxyz]|Arrow.*)$/i.test(event.key);
    const runs = event.shiftKey && event.key === "Enter";
    return editing || !(event.ctrlKey || event.metaKey || event.altKey || runs || /^F\\d/.test(event.key));
  }};
  const mark = (event) => host.toggleAttribute("data-lm-suppress-shortcuts", ours(event));
  addEventListener("keydown", mark, true);
  host.addEventListener("keydown", (event) => ours(event) && event.stopPropagation());
  const root = host.attachShadow({{ mode: "open" }});
  root.innerHTML = {markup};
  start(root, {payload});
}}
}})();</script>"""

DOCUMENT = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>:root {{ color-scheme: light dark; font: 14px system-ui, sans-serif }}</style>
{body}
</html>
"""

_IMPORT = re.compile(r'^import [^;]* from "(\.[\w./]+)";\n', re.MULTILINE)


def embed(name: str, payload: Any, still: str = "", folder: str = __package__) -> str:
    """HTML that shows `name`.html under `name`.css, and calls `start(root, payload)` from `name`.js.

    The files lie in the package `folder`. `still` is HTML to show where scripts cannot run.
    """
    markup = f"<style>{_read(folder, f'{name}.css')}</style>{_read(folder, f'{name}.html')}"
    data = _literal(payload)
    key = sha256(f"{name}{data}".encode()).hexdigest()[:12]
    script = _joined(folder, f"{name}.js", set())
    return EMBEDDED.format(key=key, still=still, script=script, markup=_literal(markup), payload=data)


def document(title: str, body: str) -> str:
    """A whole page around some HTML. It is not allowed to fetch anything."""
    return DOCUMENT.format(title=escape(title), body=body)


def bundle(html: str) -> dict[str, str]:
    """What a notebook keeps: the HTML, and its still picture for exports that cannot show HTML."""
    still = re.search(r'<img src="data:image/png;base64,([^"]+)"', html)
    return {"text/html": html} | ({"image/png": still[1]} if still else {})


def _literal(value: Any) -> str:
    r"""JSON that no text can break out of, inside a <script>.

    >>> print(_literal("</script>"))
    "\u003c/script>"
    """
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _joined(folder: str, file: str, done: set[str]) -> str:
    """A module after those that it imports, as one plain script. Their top-level names must differ."""
    if file in done:
        return ""
    done.add(file)
    source = re.sub(r"^export ", "", _read(folder, file), flags=re.MULTILINE)
    return _IMPORT.sub(lambda match: _joined(folder, match[1], done), source)


def _read(folder: str, file: str) -> str:
    return files(folder).joinpath(file).read_text(encoding="utf-8")
