"""The quality scale, and searches for a target rate or PSNR."""
