from .sar.solve_linear import solve_linear
from .sensorgrams import Sensorgrams
from .solve import solve
