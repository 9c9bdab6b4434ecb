"""Type aliases shared by every layer."""

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = str | os.PathLike[str]
Progress = Callable[[str, int, int], None]
"""Called with the stage's name, the tasks done and the tasks in all."""
