"""The worst chain in a conditional relative entropy ball, and the proof that it is."""
