"""`python -m hhc_gpu` is `hhc`."""

from hhc_gpu.cli import main

if __name__ == "__main__":
    main()
