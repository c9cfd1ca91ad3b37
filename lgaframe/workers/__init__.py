"""Where tasks run. A task's result depends on the task alone, never on the process that ran it."""
