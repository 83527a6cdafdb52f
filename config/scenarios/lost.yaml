# As lake, from a start that is 100 m off and claims 2 m.
start: {error: 100}
