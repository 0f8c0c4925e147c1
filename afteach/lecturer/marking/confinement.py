"""Confining a process with Linux's own means, which need no root.

Landlock decides which files it may open. A seccomp filter lets through only the system calls that
computing needs. So it has no socket of any kind, starts no program, and can neither signal nor
look into another process.
"""

import errno
import os
import sys
from collections.abc import Iterable
from pathlib import Path

import afteach
import data_fetch

_OLDEST_LANDLOCK = 3  # that of Linux 6.2; before it, a file that may be read could be emptied
_MEMORY, _FILE_SIZE = 4 * 2**30, 2**30  # bytes
_SYSTEM = """/lib /lib64 /usr/lib /usr/lib64 /etc/ld.so.cache /usr/share/fonts /usr/share/zoneinfo
    /dev/urandom /proc/cpuinfo /proc/meminfo /sys/devices/system/cpu /sys/fs/cgroup/cpu.max
    /sys/fs/cgroup/cpu"""
_CALLS = """
    open openat close read readv pread64 write writev pwrite64 lseek sendfile ftruncate fsync
    fdatasync stat lstat fstat newfstatat statx access faccessat readlink readlinkat getdents64
    getcwd chdir fchdir mkdir mkdirat rmdir rename renameat renameat2 link linkat unlink unlinkat
    umask dup dup2 dup3 pipe2 poll ppoll select pselect6 epoll_create1
    brk mmap munmap mremap mprotect madvise msync futex set_robust_list rseq sched_yield
    sched_getaffinity rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack restart_syscall
    setitimer alarm nanosleep clock_nanosleep clock_gettime clock_getres gettimeofday times
    getrusage getrandom getpid getppid gettid getuid geteuid getgid getegid uname sysinfo
    exit exit_group"""
# Landlock does not guard a file's mode and dates. Copying a file sets them, so these calls report
# success and do nothing.
_IDLE_CALLS = "chmod fchmod fchmodat utimensat"
_CLONE_THREAD = 0x10000
_F_SETOWN, _F_DUPFD_CLOEXEC = 8, 1030  # from the first on, `fcntl` can have signals sent


def obstacle() -> str | None:
    """Why `confine` cannot work on this computer, or None if it can."""
    if sys.platform != "linux":
        return "that needs Linux"
    try:
        import landlock
        import pyseccomp  # noqa: F401  (it looks for the system's libseccomp)

        is_new_enough = landlock.landlock_abi_version() >= _OLDEST_LANDLOCK
    except Exception as error:  # each way of being absent has its own kind
        return f"Landlock or libseccomp is missing ({error})"
    return None if is_new_enough else "that needs the Landlock of Linux 6.2 or later"


def readable() -> list[Path]:
    """What confined code may read: Python with its libraries, this package, and the databases.

    Never the folder that holds one of these, such as a clone: a lecturer's own files may be there.
    """
    places = [Path(prefix, "lib") for prefix in (sys.prefix, sys.base_prefix)]
    places += [Path(place) for place in sys.path if any(Path(place).glob("*.dist-info"))]
    places += [Path(package.__path__[0]) for package in (afteach, data_fetch)]
    for top in filter(None, [os.environ.get("AFTEACH_DATA"), data_fetch.cache_folder()]):
        places += [Path(top).expanduser() / each.folder for each in data_fetch.DATABASES.values()]
    places += map(Path, _SYSTEM.split())
    return [place.resolve() for place in places if os.path.exists(place)]


def refuse_readable(private: Iterable[Path]) -> None:
    """Raise if confined code could read one of these paths."""
    places = set(readable())
    for path in private:
        if inside := places.intersection(path.resolve().parents):
            raise ValueError(f"Students' code can read {min(inside)}. Keep {path} out of it.")


def confine(scratch: Path, places: Iterable[Path]) -> None:
    """For good, let this thread and its later ones read `places` and `scratch`, and write there."""
    import resource

    import pyseccomp as seccomp
    from landlock import FSAccess, Ruleset

    for kind, most in (resource.RLIMIT_DATA, _MEMORY), (resource.RLIMIT_FSIZE, _FILE_SIZE):
        lowest = min(limit for limit in (most, *resource.getrlimit(kind)) if limit >= 0)
        resource.setrlimit(kind, (lowest, lowest))

    files = Ruleset()
    files.allow(scratch)
    files.allow(os.devnull, rules=FSAccess.all_file())
    for place in places:
        files.allow(place, rules=FSAccess.READ_FILE | FSAccess.READ_DIR * place.is_dir())
    files.apply()

    calls = seccomp.SyscallFilter(seccomp.ERRNO(errno.ENOSYS))  # so libraries try an older call
    for action, names in [
        (seccomp.ALLOW, _CALLS),
        (seccomp.ERRNO(0), _IDLE_CALLS),
        (seccomp.ERRNO(errno.ENOTTY), "ioctl"),
        (seccomp.ERRNO(errno.ENOTSUP), "listxattr llistxattr"),
        (seccomp.ERRNO(errno.EACCES), "socket socketpair kill"),  # for a plainer message
    ]:
        for name in names.split():
            calls.add_rule(action, name)
    for name, argument in [
        ("clone", seccomp.Arg(0, seccomp.MASKED_EQ, _CLONE_THREAD, _CLONE_THREAD)),
        ("fcntl", seccomp.Arg(1, seccomp.LT, _F_SETOWN)),
        ("fcntl", seccomp.Arg(1, seccomp.EQ, _F_DUPFD_CLOEXEC)),
        ("prlimit64", seccomp.Arg(2, seccomp.EQ, 0)),  # to read a limit, and set none
    ]:
        calls.add_rule(seccomp.ALLOW, name, argument)
    calls.load()
