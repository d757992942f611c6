"""The study that `init` writes: sites under their controllers, with batteries that wear out."""

from geoshare.energy.equipment import type_names
from geoshare.errors import InputError
from geoshare.inventory import load_sites
from geoshare.inventory.choices import UnknownBatteryTypeError
from geoshare.notes import Notes
from geoshare.study import Study, override
from geoshare.study.file import with_starter_types


def first_study(study: Study) -> Study:
    """Add the controllers and two battery types, unless the study has made its own choice of either."""
    if not study.dispatch.model_fields_set & {"knowledge", "replan_h", "horizon_h"}:
        study = override(study, {"dispatch.knowledge": "controller"})
    if study.battery_types:
        return study
    study = with_starter_types(study)
    if study.sites is None:
        return study
    try:
        load_sites(study.sites, study.inventory, Notes(quiet=True), battery_types=type_names(study))
    except UnknownBatteryTypeError as error:
        # The types are our own addition, so they must not be what stops the first plan.
        Notes().warn(f"{error} The study is written with that setting; remove it once the types are in it.")
        return override(study, {"inventory.columns.battery_type": ""})
    except InputError:
        pass  # the remedy is often a setting in the very file that is being written; `check` gives it
    return study
