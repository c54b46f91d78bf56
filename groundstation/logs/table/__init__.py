"""Tables of IMU samples: text files, a board's live lines, and arrays. It may import what `logs` may.

`layout` and `header` find a text's shape, and `cells` and `lines` parse it. `names` says what a heading
means, `evidence` and `attitude` what the numbers show, and `options` what the user has said. `columns` and
`reading` weigh those three. `clock` and `records` convert the rows as decided, and `statement` tells the
session what was taken. `log` and `arrays` run it all, for a file and for a mapping of columns.
"""
