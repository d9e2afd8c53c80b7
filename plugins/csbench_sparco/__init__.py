"""Problems modelled on the Sparco collection."""
