"""The functions scripts call (see docs/scripting.md). Nothing else in the package is public."""

from .engine.errors import LikenessError, LikenessWarning
from .tasks.accessories import add_accessories
from .tasks.appearance import (
    add_light,
    bake_texture,
    get_colour,
    match_colour,
    random_colour,
    refine,
    remove_texture,
    set_colour,
)
from .tasks.batch import batch
from .tasks.editing import (
    attribute_from_difference,
    bake_copy,
    drag,
    get_attributes,
    get_plausibility,
    hold_attributes,
    learn_attribute,
    learn_attributes,
    load_attribute,
    lock_regions,
    make_plausible,
    mix_heads,
    pin,
    randomise,
    restore_keys,
    save_attribute,
    set_attributes,
    set_expression,
    symmetrise,
    take_region,
    vary,
)
from .tasks.editing.settings import get_sliders, set_sliders
from .tasks.exporting import save_head
from .tasks.exporting.transfer import transfer_face
from .tasks.fitting.reconstruct import fit, reconstruct
from .tasks.fitting.reports import get_report, save_preview
from .tasks.fitting.uncertainty import get_uncertainty, show_uncertainty
from .tasks.hair import add_hair, remove_hair, set_hair
from .tasks.landmarks.empties import (
    detect_landmarks,
    export_landmarks,
    get_landmarks,
    import_landmarks,
    set_landmarks,
)
from .tasks.landmarks.new_photos import add_photo, adopt_photo
from .tasks.learning import learn_model
from .tasks.models.files import convert_model, fetch_ict
from .tasks.models.heads import find_heads, new_head
from .tasks.models.upgrade import upgrade_head
from .tasks.motion import track_report, track_scans, track_take, track_video
from .tasks.photos.masks import add_mask, clear_masks, load_mask, use_pixels
from .tasks.photos.stands import find_photos, remove_photo
from .tasks.rigging import add_armature, add_visemes, remove_armature, remove_visemes
from .tasks.scans import fit_scan, place_scan_landmark, scan_report

__all__ = [
    "LikenessError",
    "LikenessWarning",
    "add_accessories",
    "add_armature",
    "add_hair",
    "add_light",
    "add_mask",
    "add_photo",
    "add_visemes",
    "adopt_photo",
    "attribute_from_difference",
    "bake_copy",
    "bake_texture",
    "batch",
    "clear_masks",
    "convert_model",
    "detect_landmarks",
    "drag",
    "export_landmarks",
    "fetch_ict",
    "find_heads",
    "find_photos",
    "fit",
    "fit_scan",
    "get_attributes",
    "get_colour",
    "get_landmarks",
    "get_plausibility",
    "get_report",
    "get_sliders",
    "get_uncertainty",
    "hold_attributes",
    "import_landmarks",
    "learn_attribute",
    "learn_attributes",
    "learn_model",
    "load_attribute",
    "load_mask",
    "lock_regions",
    "make_plausible",
    "match_colour",
    "mix_heads",
    "new_head",
    "pin",
    "place_scan_landmark",
    "random_colour",
    "randomise",
    "reconstruct",
    "refine",
    "remove_armature",
    "remove_hair",
    "remove_photo",
    "remove_texture",
    "remove_visemes",
    "restore_keys",
    "save_attribute",
    "save_head",
    "save_preview",
    "scan_report",
    "set_attributes",
    "set_colour",
    "set_expression",
    "set_hair",
    "set_landmarks",
    "set_sliders",
    "show_uncertainty",
    "symmetrise",
    "take_region",
    "track_report",
    "track_scans",
    "track_take",
    "track_video",
    "transfer_face",
    "upgrade_head",
    "use_pixels",
    "vary",
]
