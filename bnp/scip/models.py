"""The one place that makes SCIP models."""

from pyscipopt import Model

_SAFE_SETTINGS = {
    # SCIP 10.0 crashes the process while it handles the symmetries of some small models.
    "misc/usesymmetry": 0,
}


def new_model(name: str = "model") -> Model:
    """Return an empty pyscipopt model, without the parts of SCIP that are known to crash."""
    model = Model(name)
    make_safe(model)
    return model


def make_safe(model: Model) -> None:
    """Give the safe settings to a model, which may have been made elsewhere."""
    model.setParams(_SAFE_SETTINGS)
