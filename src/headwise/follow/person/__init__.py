"""Follow a head that shows no face, by the body below it.

PersonFallback   wraps a tracking method, and steps in while that finds nothing
PersonSearch     says when and where to look for somebody new, by a BackgroundModel
PersonFinder     runs the networks, which give a head
PersonTrack      follows that head with a HeadTemplate between the networks' runs
"""
