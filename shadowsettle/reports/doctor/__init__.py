"""What a book lacks, what supplies it, and the dollars that wait for it."""
