"""Which of two chains made the data? `likelihood_ratio.hypothesis_test` decides."""
