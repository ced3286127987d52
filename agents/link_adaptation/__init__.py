"""Scheduling on old reports: block errors, the outer loop and retransmission."""
