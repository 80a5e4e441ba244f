"""Turn restrictions: make a shortest route legal, and keep it short.

``states`` builds the graph of legal moves, and ``chain`` finds out whether and where a route can
cover everything in it. ``detours`` takes the route round its banned turns, and ``regions`` solves
the surroundings of each detour anew.
"""
