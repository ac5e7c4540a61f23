"""From continuous records to picks: conditioning, triggers, association and timing."""
