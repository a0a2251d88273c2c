"""What the checks compute with: residuals, bets and their evidence, predictions and codes."""
