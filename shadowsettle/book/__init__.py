"""A folder of a user's files, with the log and the state that `up` keeps inside it."""
