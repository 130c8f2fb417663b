"""What every other folder needs: errors, limits, types, threads and safe writing."""
