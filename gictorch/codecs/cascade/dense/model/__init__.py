"""The dense cascade in torch."""
