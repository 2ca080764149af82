"""What a user calls: `learn`, `discover`, `bootstrap` and `fit`, and the Result that comes back."""
