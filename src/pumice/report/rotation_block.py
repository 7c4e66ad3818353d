"""How exploratory factors were rotated, as a summary and a paper say it."""

from collections.abc import Callable

from pumice.model.exploratory import Exploratory
from pumice.report.document import Block, Row
from pumice.report.journal import series


def rotation_blocks(model: Exploratory | None) -> list[Block]:
    if model is None:
        return []
    rotation = model.rotation
    kind = "orthogonal" if rotation.orthogonal else "oblique"
    figures = {"Rotation method": f"{rotation.title.capitalize()}, {kind}"}
    for name, value in rotation.settings.items():
        figures[name.replace("_", " ").capitalize().replace("Cf", "CF")] = f"{value:g}"
    figures |= {
        "Random starts of the rotation": str(rotation.rstarts),
        "Rotated loadings": "Standardized" if rotation.std_ov else "Raw",
        "Row weights": rotation.row_weights.replace(".", "-").title(),
    }
    if rotation.name == "none":
        figures = {"Rotation method": "None"}
    return [Block("figures", rows=tuple(Row(name, (text,)) for name, text in figures.items()))]


def rotation_sentence(model: Exploratory | None, name_of: Callable[[str], str]) -> str:
    if model is None or not model.mixed:
        return ""
    rotation = model.rotation
    subject = f"The exploratory factors {series([name_of(factor) for factor in model.mixed])}"
    if rotation.name == "none":
        return f"{subject} were not rotated."
    details = [f"{name.partition('_')[2]} = {value:g}" for name, value in rotation.settings.items()]
    details.append(f"{'standardized' if rotation.std_ov else 'raw'} loadings")
    if rotation.row_weights != "none":
        details.append(f"{rotation.row_weights.replace('.', '-').title()} weights")
    return (
        f"{subject} were rotated by {'orthogonal' if rotation.orthogonal else 'oblique'} "
        f"{rotation.title} ({', '.join(details)}, {rotation.rstarts} random starts)."
    )
