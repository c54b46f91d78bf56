"""The colour of each built-in method on white, by its key: the same in the report and the light theme."""

COLOURS_ON_WHITE = (
    *("#c30a00", "#c38800", "#636d55", "#b52bc5", "#0d19fc"),
    *("#9a0077", "#409242", "#a38ca0", "#0097ff"),
)
