"""Place a graph on the ground, for the planner, the plots and the verifier alike.

Start with ``vertices``. ``edge_lines`` gives the line of each edge, and ``metres`` measures.
``areas`` and ``recordings`` read the ``rule_files`` of ``--within`` and ``--done``.
"""
