from pathlib import Path

from reproduction.publishing.claims_page import write_claims_pages

write_claims_pages(Path(snakemake.output.table).parent, Path(snakemake.output.for_report))
