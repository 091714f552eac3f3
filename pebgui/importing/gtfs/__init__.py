"""GTFS feeds, as the services that their buses run."""
