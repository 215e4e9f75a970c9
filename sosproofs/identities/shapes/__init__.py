"""The ways to choose the blocks of an identity: by cliques and terms, by mediated sets, and by Newton polytopes."""
