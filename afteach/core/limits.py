"""The rates, sizes and stretches that a recording may have."""

from numbers import Real

MAX_DAYS = 14
MAX_LEADS = 256
MAX_VALUES = 4_000_000_000  # 72 hours of twelve leads at 1000 Hz are 3.1e9
MIN_FS, MAX_FS = 50, 20_000


def check_size(n_samples: float, n_leads: int, fs: float) -> None:
    """Refuse a rate or a size beyond the limits. Call it before allocating anything."""
    if isinstance(fs, bool) or not isinstance(fs, Real) or not MIN_FS <= fs <= MAX_FS:
        raise ValueError(
            f"The sampling rate is {fs!r}; pass fs in Hz, between {MIN_FS} and {MAX_FS}."
        )
    if n_leads > MAX_LEADS:
        raise ValueError(f"There are {n_leads} leads; the limit is {MAX_LEADS}.")
    if n_samples / fs > MAX_DAYS * 86400 or n_samples * n_leads > MAX_VALUES:
        raise ValueError(
            f"{n_samples / fs / 3600:.0f} hours of {n_leads} leads is too long: the limit is "
            f"{MAX_DAYS} days and {MAX_VALUES:,} values. Take a part with start and duration."
        )


def sample_range(n: int, fs: float, start: float, duration: float | None) -> tuple[int, int]:
    """The first sample and the end of a stretch given in seconds, cut short at `n`."""
    if not isinstance(start, Real) or not 0 <= start * fs <= n - 1:
        raise ValueError(f"start={start!r} is outside the recording, which lasts {n / fs:g} s.")
    first = round(float(start) * fs)
    if duration is None:
        return first, n
    if not isinstance(duration, Real) or not duration * fs >= 1:
        raise ValueError(f"duration={duration!r} holds no samples; pass a positive time in s.")
    return first, first + round(min(float(duration) * fs, n - first))
