"""The models of requests and answers, shared by the service and the library."""
