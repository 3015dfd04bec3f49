"""BP and SCAN, which refine their beliefs in rounds."""
