"""The kinds of workers, one a file. Each is imported only when it is started."""
