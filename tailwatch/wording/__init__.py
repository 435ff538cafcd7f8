"""The sentences in which a verdict describes itself.

The schemas hold the figures, and their properties call the functions here. So the API,
the command line, the pages and the report all say the same thing. Nothing here decides
a light.
"""
