"""From a sampler's codes to each cycle's sums, in 32-bit integers and without the heap."""
