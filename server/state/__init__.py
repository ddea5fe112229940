"""What the journal's commands come to, and how that is saved and made again."""
