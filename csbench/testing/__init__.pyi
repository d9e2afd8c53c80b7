from .conformance import CHECKS as CHECKS
from .conformance import assert_conforms as assert_conforms
from .conformance import check_solver as check_solver
