"""The colour of each built-in method on white, by its key: the same in the report and the light theme."""

COLOURS_ON_WHITE = (
    *("#ae3200", "#c47e00", "#412a00", "#6f29a0", "#0056e2"),
    *("#c43f87", "#0f7346", "#45464d", "#0397cd"),
)
