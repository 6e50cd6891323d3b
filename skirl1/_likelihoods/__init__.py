"""What each loss means as a statistical model. The compiled `Loss` only evaluates it."""
