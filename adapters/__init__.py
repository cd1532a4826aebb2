"""Everything that faces another library or a person. Its public names are re-exported by empnull."""
