"""The one type of record, and how its samples are made safe to filter."""
