"""The quality scale, and the quantiser step that each quality stands for."""
