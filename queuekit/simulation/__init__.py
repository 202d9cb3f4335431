"""Two engines that see the same jobs and follow the same rule, and the statistics of what they did."""
