"""What a run's tables say, in an analyst's sentences, for the console and the report."""
