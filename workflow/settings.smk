# Validates the config, and names the folders of its scale.
#
# Snakemake lets rules and scripts import from the folder of each included file, which is how they
# find `reproduction`.

import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from reproduction.planning.environment import write_job_environment
from reproduction.planning.settings import settings_in_force, with_defaults

ROOT = Path(str(workflow.current_basedir)).resolve().parent
IS_MODULE = not workflow.modifier.is_main_snakefile()

try:
    SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
    # A module gets the config of its host in place of its own file.
    CONFIG = with_defaults(config, ROOT / "config/config.yaml", SCHEMA) if IS_MODULE else config
    SETTINGS = settings_in_force(CONFIG, SCHEMA)
except ValueError as error:
    sys.exit(f"Bad configuration: {error}")

REDRAWING = SETTINGS["from_store"]
RESULTS = "results/redrawn" if REDRAWING else f"results/{SETTINGS['scale']}"
FIGURES = f"figures/{SETTINGS['scale']}"
LOGS = f"logs/{Path(RESULTS).name}"
STORE = Path(SETTINGS["store"]) if Path(SETTINGS["store"]).exists() else ROOT / SETTINGS["store"]
ENVIRONMENT = str(ROOT / "environment.yml")
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    ENVIRONMENT = str(write_job_environment(ROOT, Path(".snakemake").resolve()))
PUBLISHED = str(ROOT / "config/published.yaml")
CLAIMS = str(ROOT / "config/claims.yaml")
CAUSES = str(ROOT / "config/causes.yaml")
