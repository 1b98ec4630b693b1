"""What every decision shares: the adversary, the cutting-plane loop, HiGHS and linear limits."""
