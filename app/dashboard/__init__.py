"""The pages for people: rendered on the server, with every asset local."""
