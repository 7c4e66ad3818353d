"""How exploratory factors were rotated, as a summary prints it."""

from pumice.model.exploratory import Exploratory
from pumice.report.document import Block, Row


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
