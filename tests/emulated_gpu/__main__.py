from gpuwalk.cli import main
from tests.emulated_gpu import emulated, settings_from_environment

if __name__ == "__main__":
    with emulated(**settings_from_environment()):
        main()
