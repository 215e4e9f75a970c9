"""What the audits before and after solving share: coordinates, certified moments, yardsticks and wording."""
