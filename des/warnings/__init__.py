"""What a user should be told of a scenario, before it runs and after."""
