"""Which candidate is best, by how much, and is that beyond chance?"""
