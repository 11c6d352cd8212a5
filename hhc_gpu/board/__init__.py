"""The planning board that `hhc serve` opens. Only its `web` part needs the extra of that name."""
