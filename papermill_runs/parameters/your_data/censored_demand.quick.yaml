{}  # the bundled example is quick as it is
