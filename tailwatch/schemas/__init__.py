"""What goes over the wire. The service, the client and the offline check all speak in these."""
