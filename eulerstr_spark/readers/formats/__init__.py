"""The reader of each format. Start at ``registry``, which finds the reader for a file.

To add a format:

1. Write a subclass of ``EdgeFile``, or of ``LoadedFile`` if the format cannot be streamed.
2. List it in ``registry.READERS``, and its name in the type ``Format`` of the options.
3. Say in ``signatures`` how its files begin, and drop any refusal of them there.
"""
