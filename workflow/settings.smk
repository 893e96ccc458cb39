# Validates the config, and names the folders of its scale.
#
# Snakemake lets rules and scripts import from the folder of each included file. So it is this
# file, by lying beside `reproduction`, that makes the package importable.

import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from reproduction.planning.environment import write_job_environment
from reproduction.planning.settings import settings_in_force

ROOT = Path(workflow.basedir)

try:
    SETTINGS = settings_in_force(config, ROOT / "workflow/schemas/config.schema.yaml")
except ValueError as error:
    sys.exit(f"Bad configuration: {error}")

RESULTS = f"results/{SETTINGS['scale']}"
FIGURES = f"figures/{SETTINGS['scale']}"
LOGS = f"logs/{SETTINGS['scale']}"
ENVIRONMENT = str(ROOT / "environment.yml")
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    ENVIRONMENT = str(write_job_environment(ROOT, Path(".snakemake").resolve()))
PUBLISHED = str(ROOT / "config/published.yaml")
CLAIMS = str(ROOT / "config/claims.yaml")
CAUSES = str(ROOT / "config/causes.yaml")
