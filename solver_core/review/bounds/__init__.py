"""The bounds on one range, and the track record that corrects them."""
