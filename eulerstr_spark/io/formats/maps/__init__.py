"""Maps as edges. docs/maps.md describes what is read, and how lines are joined.

``osm``, ``geojson``, ``gis`` and ``tables`` each give ``Features``: rows that have lines. Where
those meet is the business of ``junctions`` and ``gaps``, and ``StreetMap`` holds the edges that
result. The libraries of the ``maps`` extra are imported only once a map is read.
"""
