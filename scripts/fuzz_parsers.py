"""Fuzzes a parser with atheris. Any input must give a model or an InputError, and quickly.

pip install atheris
python scripts/fuzz_parsers.py {formula,ode,toml} -max_total_time=60 [CORPUS_FOLDER]
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["bifkit"]):
    from bifkit.errors import InputError
    from bifkit.formats.toml_model import model_from_toml
    from bifkit.formats.xpp.reader import model_from_ode
    from bifkit.model.model import Model

READERS = {
    "formula": lambda text: Model({"x": text}, {"a": 1}, definitions={"f(u)": "u^2/a"}),
    "ode": model_from_ode,
    "toml": model_from_toml,
}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in READERS:
        raise SystemExit(__doc__)
    read = READERS[sys.argv[1]]

    def attempt(content: bytes) -> None:
        with suppress(InputError):
            read(content.decode(errors="ignore"))

    atheris.Setup([sys.argv[0], "-timeout=5", "-max_len=400", *sys.argv[2:]], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
