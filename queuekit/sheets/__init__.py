"""Exercise sheets: self-check, release and grading. Nothing here knows any queueing theory."""
