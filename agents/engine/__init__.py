"""The clock, the carriers, the state arrays and the kernels. No strategy imports them."""
