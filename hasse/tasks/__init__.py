"""The work behind each library call and each command. Heavy modules load only for the task that needs them."""
