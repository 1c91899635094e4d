"""Reads times in their commonest spellings, and leaves the others to the caller."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport NAN
from libc.stdlib cimport strtoll
from libc.string cimport strcmp

import numpy as np

# Days before each month of a common year.
cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]


cdef inline int digits(const char* text, int count) noexcept:
    """Their value, or -1 if they are not all digits."""
    cdef int value = 0, at
    for at in range(count):
        if not c'0' <= text[at] <= c'9':
            return -1
        value = 10 * value + text[at] - c'0'
    return value


cdef double calendar_seconds(const char* text) noexcept:
    """The first 19 characters, as in 2010-01-31T23:59:07. From 1901 to 2099 every fourth year is a leap year."""
    cdef int year = digits(text, 4), month = digits(text + 5, 2), day = digits(text + 8, 2)
    cdef int hour = digits(text + 11, 2), minute = digits(text + 14, 2), second = digits(text + 17, 2)
    cdef bint is_leap = year % 4 == 0
    if not (text[4] in b"-/" and text[7] == text[4] and text[10] in b"T " and text[13] == text[16] == c':'):
        return NAN
    if not (1901 <= year <= 2099 and 1 <= month <= 12 and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60):
        return NAN
    if not 1 <= day <= DAYS_BEFORE[month] - DAYS_BEFORE[month - 1] + (is_leap and month == 2):
        return NAN
    day += DAYS_BEFORE[month - 1] + (is_leap and month > 2) - 1
    day += 365 * (year - 1970) + (year - 1901) // 4 - (1970 - 1901) // 4
    return 86400.0 * day + 3600 * hour + 60 * minute + second


cdef double seconds(const char* text, Py_ssize_t length) noexcept:
    cdef double whole, fraction = 0, scale = 1
    cdef char* rest
    cdef bint is_count = length >= 9 and digits(text, 9) >= 0
    if is_count:
        whole = strtoll(text, &rest, 10)
        if rest - text > 10:
            return NAN
    elif length >= 19:
        whole, rest = calendar_seconds(text), <char*>text + 19
    else:
        return NAN
    if rest[0] == c'.':
        rest += 1
        while digits(rest, 1) >= 0 and scale < 1e15:
            fraction, scale, rest = 10 * fraction + rest[0] - c'0', 10 * scale, rest + 1
    if rest[0] == 0 or (not is_count and (strcmp(rest, b"Z") == 0 or strcmp(rest, b"+00:00") == 0)):
        return whole + fraction / scale
    return NAN


def plain_times(list texts):
    """Seconds since 1970 of those written so, or as ISO 8601 in UTC. The others are NaN."""
    cdef double[::1] times = np.empty(len(texts))
    cdef Py_ssize_t place, length
    cdef const char* text
    for place in range(len(texts)):
        text = PyUnicode_AsUTF8AndSize(texts[place], &length)
        times[place] = seconds(text, length)
    return np.asarray(times)
