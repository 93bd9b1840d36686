"""`python -m cartonist` runs the command line."""

from cartonist.cli import main

if __name__ == "__main__":
    main()
