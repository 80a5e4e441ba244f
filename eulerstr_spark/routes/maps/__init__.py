"""Maps as edges. docs/map-formats.md describes what is read, and how lines are joined.

``osm``, ``overpass``, ``geojson``, ``gis``, ``tracks`` and ``tables`` each give ``Features``: rows
that have lines. ``junctions``, ``heights`` and ``gaps`` decide where those meet, and ``StreetMap``
holds the resulting edges. The libraries of the ``maps`` extra are imported only once a map is read.
"""
