"""`python -m layercap` is the `layercap` command."""

if __name__ == "__main__":
    from layercap.cli import main

    main()
