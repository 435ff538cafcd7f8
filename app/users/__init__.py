"""People, and their sign-in through an OpenID Connect provider."""
