"""The agents that come with twotier. They use only what an agent of your own can."""
