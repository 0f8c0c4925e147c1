"""The records that the lessons and the studies read."""

from data_fetch.databases import DATABASES

_LUDB_ATRIAL = (8, 35, 38, 44, 51, 52, 83, 88, 93, 95, 96, 101, 103, 109, 110, 112, 129, 173)
_LUDB_SINUS = range(1, 21)
_LUDB_CONTEST = range(53, 83)

COURSE_RECORDS = (
    *(f"mitdb/{record}" for record in DATABASES["mitdb"].records),
    *(f"aftdb/{record}" for record in DATABASES["aftdb"].records),
    *(f"ludb/{number}" for number in sorted({*_LUDB_ATRIAL, *_LUDB_SINUS, *_LUDB_CONTEST})),
)
