"""What MiniZinc runs, as `python -S _launch.py`: the `site` module takes longer than solving a small model."""

import sys

if __name__ == "__main__":
    import os

    # This folder leaves the path, where its modules would hide others.
    folder = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.normpath(entry) != folder]
    sys.path.append(os.path.dirname(os.path.dirname(folder)))

    # MiniZinc follows the link from a virtual environment to its interpreter, which loses the environment.
    if len(sys.argv) > 1 and sys.argv[1].startswith("--python="):
        sys.executable = sys.argv.pop(1).partition("=")[2]

    from secateur.backends._fzn import main

    main()
