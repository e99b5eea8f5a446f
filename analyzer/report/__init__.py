"""What a whole recording adds up to: the verdict on each rule, and each device's statistics."""
