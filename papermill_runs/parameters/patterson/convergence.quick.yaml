doublings: 4
paths: 500
