"""Where the queries of a command run: here, in processes or on a cluster; and the watch that is kept over them."""
