"""popac with a clock that jumps ahead once something is proved, so that no test of long work depends on time."""

from popac.ir.common.limits import Monitor

_real_elapsed = Monitor.elapsed


def jumping(seconds):
    """A clock that is so far ahead from the first bounds on, or from some thousands of states of a compilation."""

    def elapsed(monitor):
        bounds = monitor.progress.bounds
        is_compiling = not monitor.progress.subject and monitor.count > 2000
        if (bounds and bounds.lower) or is_compiling:
            monitor.jumps = getattr(monitor, "jumps", 0) + 1
        return _real_elapsed(monitor) + seconds(getattr(monitor, "jumps", 0))

    return elapsed


def past_the_outlook(readings):
    return 11 if readings else 0


def past_the_time_limit(readings):
    """Beyond the outlook at first, and some readings later beyond a limit of 1,000 s."""
    return 2000 if readings > 20 else past_the_outlook(readings)


if __name__ == "__main__":
    from popac.cli.main import run

    Monitor.elapsed = jumping(past_the_outlook)
    run()
