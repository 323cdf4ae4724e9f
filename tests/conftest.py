import os
import signal

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C need it.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Text would wrap to this, and tests look for whole phrases in it.
os.environ.pop("COLUMNS", None)
