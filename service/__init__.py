"""The markov-dro REST service and command line."""
