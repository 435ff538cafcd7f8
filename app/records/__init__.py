"""Reading and appending what is stored, for every feature. Nothing here queues a run."""
