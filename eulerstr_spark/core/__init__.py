"""What every layer shares: errors, options, column names, arrays, compiled kernels."""
