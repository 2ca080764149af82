"""Pages that run in the browser with no kernel, no server and no build step. They take plain payloads."""
