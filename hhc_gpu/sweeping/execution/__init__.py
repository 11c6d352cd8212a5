"""Gets a sweep's runs done, by processes of this machine or on a Ray cluster."""
