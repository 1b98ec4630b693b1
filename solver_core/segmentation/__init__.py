"""Which groups do customers fall into? `clustering.segment_customers` finds them."""
