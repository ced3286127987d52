"""The spectrum planner: the best F-ALOHA share, and the best split under a QoS constraint."""
