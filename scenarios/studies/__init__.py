"""Many missions: sweeps over designs and over nature, and the search for the best design."""

from .commands import design, estimate_study, sweep
from .plan import builtin_studies, builtin_study_path, load_study
from .schema import Study
from .sweeping import StudyResult
