"""What every layer needs: errors, number formats, safe output, threads and sweeps."""
