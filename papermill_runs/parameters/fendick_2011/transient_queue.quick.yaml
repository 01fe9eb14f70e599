paths: 5000
