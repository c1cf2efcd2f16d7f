from secateur._base.errors import *
from secateur._base.outcome import Stats as Stats
from secateur._base.outcome import Status as Status
from secateur._core import __version__ as __version__
from secateur._core.model import Expr as Expr
from secateur._core.reals import Interval as Interval
from secateur._modelling.array import Array as Array
from secateur._modelling.array import array as array
from secateur._modelling.box_results import Boxes as Boxes
from secateur._modelling.box_results import Paving as Paving
from secateur._modelling.boxes import Box as Box
from secateur._modelling.functions import *
from secateur._modelling.globals import *
from secateur._modelling.model import Model as Model
from secateur._modelling.result import Result as Result
from secateur._modelling.solutions import Conflict as Conflict
from secateur._modelling.solutions import Solutions as Solutions
from secateur._modelling.tasks import Task as Task
from secateur._modelling.tasks import TaskArray as TaskArray
from secateur._solving.reals.result import RealResult as RealResult
from secateur.formats import read as read
