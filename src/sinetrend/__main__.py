"""`python -m sinetrend`."""

from sinetrend._cli import main

if __name__ == "__main__":
    main()
