from ._problem.problem import Problem
from ._problem.conditions import Interface, Robin
from ._problem.coefficients import Piecewise
from ._errors import *
