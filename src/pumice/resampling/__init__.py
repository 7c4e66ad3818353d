"""The bootstrap, the jackknife and the Bollen-Stine test."""
