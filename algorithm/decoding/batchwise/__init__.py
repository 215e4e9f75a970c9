"""What is computed batch by batch: residuals, averages, leverages and likelihoods."""
