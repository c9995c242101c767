"""From a model's commands to a settled base case: compile, repair, settle."""
