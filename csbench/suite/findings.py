"""What a suite asks of its report: claims to judge, charts to draw and options to tune."""

import re
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from csbench.suite.values import Scale, Table, Where, listed

Count: TypeAlias = Annotated[int, Field(ge=1)]
Names: TypeAlias = Annotated[list[str], BeforeValidator(listed)]

_PLACE_IN_A_PAPER = re.compile(
    r"§|\babstract\b|\b(tab|fig|sec|chap|app|theorem|lemma|cor|prop|eq|page|pp?\.)[a-z.]*\s*\(?\w",
    re.IGNORECASE,
)


class Claim(Table):
    """A statement about `metric` for `solver`, on the trials that `where` and `sizes` select.

    The figure is `near` a value (`within` a distance or a `factor`), `at_least` or `at_most` a
    value, or `ahead_of` another solver's by at least `factor`. Solvers are named by label.
    With `crossing`, the figure is the value of that column where the metric's rate falls to half.
    With `exponent`, it is p in metric ∝ columnᵖ. With `each`, the claim must hold at every value
    of those columns. A run that lacks the `sizes`, `problems` or `scale` only previews the figure.
    """

    statement: str
    source: str = ""
    ours: bool = False
    solver: str
    metric: str = "seconds"
    where: Where = Field(default_factory=dict)
    sizes: Where = Field(default_factory=dict)
    problems: Count | None = None
    paper_trials: Count | None = None
    each: Names = Field(default_factory=list)
    statistic: Literal["median", "mean", "sum", "wins"] = "median"
    scale: Scale | None = None
    near: float | None = None
    within: Annotated[float, Field(ge=0)] | None = None
    at_least: float | None = None
    at_most: float | None = None
    ahead_of: str | None = None
    factor: Annotated[float, Field(gt=0)] | None = None
    by: Annotated[float, Field(ge=0)] | None = None
    better: Literal["lower", "higher"] | None = None
    crossing: str | None = None
    exponent: str | None = None

    @property
    def cited(self) -> bool:
        """Whether `source` points into a paper, at a table, figure, section or the like."""
        return bool(_PLACE_IN_A_PAPER.search(self.source))

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = (self.near, self.at_least, self.at_most, self.ahead_of)
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError("give exactly one of 'near', 'at_least', 'at_most' and 'ahead_of'.")
        if self.near is not None and (self.within is None) == (self.factor is None):
            raise ValueError("'near' needs either 'within' or 'factor'.")
        for key in ("crossing", "exponent"):
            if getattr(self, key) is not None and self.ahead_of is not None:
                raise ValueError(f"'{key}' goes with 'near', 'at_least' or 'at_most'.")
        if self.crossing is not None and self.exponent is not None:
            raise ValueError("give 'crossing' or 'exponent', not both.")
        if self.by is not None and (self.ahead_of is None or self.factor is not None):
            raise ValueError("'by' goes with 'ahead_of', in place of 'factor'.")
        if self.statistic == "wins" and (self.ahead_of is None or self.factor or self.by):
            raise ValueError("statistic = \"wins\" goes with 'ahead_of' alone.")
        return self

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.ours and "source" not in self.model_fields_set:
            raise ValueError("give its 'source', or mark it with ours = true.")
        return self


class Tuning(Table):
    """Each problem's first `trials` choose the best value of the swept `options`, and the report
    shows the other trials, at that value."""

    options: Annotated[Names, Field(min_length=1)]
    trials: Count


class Chart(Table):
    """One chart or table. What it leaves out is chosen to suit the data."""

    kind: Literal[
        "line",
        "success",
        "phase",
        "profile",
        "accuracy",
        "convergence",
        "box",
        "histogram",
        "signal",
        "table",
    ]
    title: str = ""
    x: str | None = None
    y: str | None = None
    facet: str | None = None
    statistic: Literal["median", "mean", "sum"] = "median"
    where: Where = Field(default_factory=dict)
    solvers: list[str] = Field(default_factory=list)
