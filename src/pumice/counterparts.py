"""What to use here in place of those options of lavaan that steer its machinery."""

_OPTIMISER = (
    "It steers lavaan's optimiser. Here max_iter limits the iterations and rstarts adds random "
    "starts; the scaling, the tolerance and further attempts are automatic."
)
_BY_NAME = {
    **dict.fromkeys(
        ("parallel", "ncpus", "cl"), "Use n_jobs, the number of workers, or -1 for all cores."
    ),
    "iseed": "Use seed.",
    "control": _OPTIMISER,
    "start": "Give start values in the model, as in start(0.5)*x, or add random ones with rstarts.",
    "do_fit": "For a model's parameters without a fit use pumice.parse.",
    "verbose": "Use progress=True.",
    "debug": "Use progress=True, and read the fit's notes.",
    "warn": "To silence warnings filter pumice.PumiceWarning. A fit keeps them in its notes.",
    "ceq_simple": "Parameters that share a label are always fitted as one. Leave it out.",
    "representation": "The estimates do not depend on it. Leave it out.",
    "optim_bounds": "Use bounds='pos.var', or lower() and upper() in the model.",
    **dict.fromkeys(
        ("h1", "baseline", "implied", "loglik", "store_vcov"),
        "Each result is computed when it is first needed. Leave it out.",
    ),
}
_BY_PREFIX = {
    "optim": _OPTIMISER,
    "em": "It steers lavaan's EM algorithm. Here max_iter limits its iterations too.",
    "check": "The checks always run: see the fit's converged, identified, admissible and notes.",
}


def counterpart(option: str) -> str:
    """A sentence to follow the refusal of an option; empty if it is none of these."""
    name = option.replace(".", "_").replace("-", "_")
    found = _BY_NAME.get(name) or _BY_PREFIX.get(name.partition("_")[0])
    return f" {found}" if found else ""
