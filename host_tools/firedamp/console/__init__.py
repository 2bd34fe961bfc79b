"""The web console, its JSON API and its metrics. `server.serve_console` starts it."""
