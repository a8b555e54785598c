"""Settings under which a codec trains in a moment."""

_SHARED = "crop=32 batch=2 fit.batches=1 validation_images=1 validation_crop=32 workers=0"
_OWN = {
    "gic_v1": "fit.rounds=2 books=[[4,8,16]] grids=[[[8,0,1],[4,0,1]]]",
    "gic_v2": "fit.rounds=3 levels=2",
    "gic_v2_r1": "fit.rounds=4 levels=1 groups=2",
    "gic_v3": "fit.rounds=3 levels=2 later_levels=2 inherit=''",
    "gic_x": "fit.rounds=3 pca_rounds=2 classes=[2,2,1,1,1,1,1,1,1] crop=64",
    "ksvd": "fit.rounds=2 classes=2",
    "lvqac": "fit.rounds=2 crop=64",
}
ONE_QUALITY = "qualities=[6,6]"  # validation then makes a third of the files
TRAINED = list(_OWN)  # dcst has nothing to train


def small_settings(name):
    return f"{_SHARED} {_OWN[name]}".split()


def flags(settings):
    return [f"--set={setting}" for setting in settings.split()]


def small_run(name, settings=""):
    """The arguments of `gictorch train`."""
    return [f"--codec={name}", *flags(f"{_SHARED} {_OWN[name]} {settings}")]


SMALL = small_run(
    "gic_v2", "crop=64 levels=3 fit.rounds=4 fit.batches=2 validation_crop=64 save_every=2"
)
