"""What `fit`, `audit` and `demo` share."""
