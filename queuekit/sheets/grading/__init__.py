"""From a platform's download to its gradebook. A doubtful mark is flagged, never given silently."""
