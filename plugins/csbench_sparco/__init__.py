"""Problems modelled on Sparco (van den Berg and others, 2009), under its numbers."""

import csbench
from csbench_sparco.problems import sparco


@csbench.hookimpl
def csbench_generators() -> list[csbench.Generator]:
    return [csbench.Generator("sparco", sparco)]
