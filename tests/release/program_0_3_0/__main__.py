from tests.release.program_0_3_0 import PARTS, RESULTS
from tests.release.recording import record

record(PARTS, RESULTS)
