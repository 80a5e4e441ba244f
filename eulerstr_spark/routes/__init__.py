"""Routes: the shortest legal walk over the required streets, which is the Chinese postman problem.

Start with ``planning``, which calls these folders in turn:

- ``network`` reads the streets and their rules, and settles what a route must cover.
- ``solvers`` finds how often to walk each edge in each direction.
- ``walks`` puts those steps in order, obeys turn restrictions, and cuts a route into outings.

``hook`` is all that the job knows of this package, and ``api`` is the function ``route``. Around
them, ``maps`` reads map files, ``positions`` places a graph on the ground, ``plot`` shows a result,
and ``verification`` checks one. This file imports nothing, so the verifier loads no solver.
"""
