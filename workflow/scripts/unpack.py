from pathlib import Path

from reproduction.stored import stored_contents

contents = stored_contents(Path(snakemake.input[0]))
Path(snakemake.output[0]).write_text(contents, encoding="utf-8")
