"""Maps as edges. Start at ``source``; the readers come in through ``hook``.

``osm``, ``geojson``, ``gis`` and ``tracks`` each give ``features``: rows that have lines.
``junctions`` and ``gaps`` decide where those meet, and ``edge_rows`` lists the resulting edges.
The libraries of the ``maps`` extra are imported only once a map is read.
"""
