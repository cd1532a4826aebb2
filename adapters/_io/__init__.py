"""Files, frames and images as labelled columns, whole or in chunks, and back."""
