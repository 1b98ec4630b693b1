"""What this process knows of its machine, and tells it: resources, logs and metrics."""
