import os

# The tests run side by side, and threads inside each would only fight for the same cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
