# For editors in a checkout, where `runner` lies beside this package. A wheel leaves this file out.
from runner.api import *
